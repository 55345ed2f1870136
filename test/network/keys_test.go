package network

import (
	"bytes"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// wantKeptSecret requires that neither P1 nor a log or status shows homeKey.
func wantKeptSecret(t *testing.T, wire *testbed.Capture, nodes ...*testbed.Node) {
	t.Helper()
	for _, f := range wire.Frames() {
		if bytes.Contains(f.Data, unhex(homeKey.nmk)) {
			t.Errorf("P1 carried the NMK in clear: %x", f.Data)
		}
	}
	for _, n := range nodes {
		text := plain(n.Output() + n.Status().JSON)
		for _, secret := range []string{homeKey.password, homeKey.nmk, colons(homeKey.nmk)} {
			if strings.Contains(text, plain(secret)) {
				t.Errorf("the log or status of %s shows %s", n.MAC, secret)
			}
		}
	}
}

func TestDerivedKeysAreThoseOfHpavkey(t *testing.T) {
	t.Parallel()
	const password = "a password of one's own"
	ns := testbed.NewNamespace(t)
	derive := func(args ...string) string {
		return ns.StartWithInput(strings.NewReader(password+"\n"), testbed.Binary(t), append([]string{"key", "derive"}, args...)...).Succeed()
	}
	must(t, contains(derive(), "NMK "+ns.Run("hpavkey", "-M", password), "NID "+ns.Run("hpavkey", "-N", password)))
	must(t, contains(derive("--dak"), "DAK "+ns.Run("hpavkey", "-D", password)))
}

func TestKeySetMovesAStationForGood(t *testing.T) {
	t.Parallel()
	p1 := testbed.NewSegment(t, 1500)
	wire, old, n := p1.Capture(testbed.Bridge), p1.AddNode(testbed.TAP), p1.AddNode(testbed.TAP)
	old.Start(homeKey.config(), patient)
	n.Start(otherKey.config(), patient)

	n.Command(homeKey.password+"\n", "key", "set").Succeed()
	testbed.WaitNetwork(old, n)
	wantCrossing(old, n)
	wantKeptSecret(t, wire, old, n)

	n.Stop()
	n.Start(otherKey.config(), patient)
	testbed.WaitNetwork(old, n)
}

func TestPairing(t *testing.T) {
	t.Parallel()
	p1 := testbed.NewSegment(t, 1500)
	wire := p1.Capture(testbed.Bridge)
	cco, members := startNetwork(p1, testbed.TAP, 2, patient)
	newcomer := p1.AddNode(testbed.TAP)
	newcomer.Start(patient)

	join := newcomer.Command("", "pair", "join")
	members[0].Control("pair", "add")
	must(t, contains(join.Succeed(), homeKey.nid+"."))
	testbed.WaitNetwork(cco, members[0], newcomer)
	wantCrossing(newcomer, cco)
	wantKeptSecret(t, wire, cco, members[0], newcomer)
	wantWellFormed(t, wire.Frames())

	newcomer.Kill()
	newcomer.Start(patient)
	testbed.WaitNetwork(cco, members[0], newcomer)
}

func TestPairingWhenBothJoin(t *testing.T) {
	t.Parallel()
	p1 := testbed.NewSegment(t, 1500)
	a, b := p1.AddNode(testbed.TAP), p1.AddNode(testbed.TAP)
	a.Start(patient)
	b.Start(patient)
	join := a.Command("", "pair", "join")
	b.Control("pair", "join")
	join.Succeed()
	testbed.WaitNetwork(a, b)
	wantCrossing(a, b)
}

func TestSecureNetworkProvisionsButDoesNotPair(t *testing.T) {
	t.Parallel()
	const devicePassword = "ABCD-EFGH-IJKL-MNOP"
	p1 := testbed.NewSegment(t, 1500)
	wire := p1.Capture(testbed.Bridge)
	cco, members := startNetwork(p1, testbed.TAP, 2, patient, "network: {security: secure}")
	newcomer, bystander := p1.AddNode(testbed.TAP), p1.AddNode(testbed.TAP)
	newcomer.Start(patient, "network: {device_password: "+devicePassword+"}")
	bystander.Start(patient)
	before := bystander.Status().NID

	join := bystander.Command("", "pair", "join", "--limit", "1s")
	if add := cco.Command("", "pair", "add"); add.Wait() != 1 || !strings.Contains(plain(add.Output()), "secure") {
		t.Errorf("pair add in a secure network: status %d: %s", add.Wait(), add.Output())
	}
	if join.Wait() != 1 {
		t.Errorf("pair join with nobody adding: status %d: %s", join.Wait(), join.Output())
	}

	members[0].Command(devicePassword+"\n", "provision").Succeed()
	testbed.WaitNetwork(cco, members[0], newcomer)
	wantCrossing(newcomer, cco)
	if s := bystander.Status(); s.NID != before || s.Link {
		t.Errorf("a station without a device password has the status %s", s.JSON)
	}
	wantKeptSecret(t, wire, cco, members[0], newcomer)
	wantWellFormed(t, wire.Frames())
}

func TestRotationLosesNothing(t *testing.T) {
	t.Parallel()
	cco, members := startNetwork(testbed.NewSegment(t, 1500), testbed.TAP, 3, patient)
	before := cco.Status().EKS
	wantNoLoss(t, flow(members[0], members[1]), func() {
		cco.Control("key", "rotate")
		after := cco.Status().EKS
		if after == before {
			t.Errorf("the EKS is still %d", after)
		}
		for _, n := range members {
			n.WaitStatus("the new NEK", func(s testbed.Status) bool { return s.EKS == after })
		}
	})
	wantCrossing(cco, members[0])
}
