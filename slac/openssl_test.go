package slac_test

import (
	"bytes"
	"encoding/pem"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/gpstad/gpstad/internal/run/certfile"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

func openssl(t *testing.T, input []byte, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), need.Tool(t, "openssl"), args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("openssl %v: %v\n%s", args, err, &stderr)
	}
	return out
}

func opensslVerify(t *testing.T, der []byte, signer certfile.Files) []byte {
	return openssl(t, der, "cms", "-verify", "-binary", "-inform", "DER", "-certfile", signer.Certificate, "-CAfile", signer.Trust, "-no-CApath", "-no-CAstore")
}

func opensslSign(t *testing.T, content []byte, signer certfile.Files, options ...string) []byte {
	return openssl(t, content, append(list("cms", "-sign", "-binary", "-nodetach", "-outform", "DER", "-md", "sha256", "-signer", signer.Certificate, "-inkey", signer.Key), options...)...)
}

func opensslDecrypt(t *testing.T, der []byte, recipient certfile.Files) []byte {
	return openssl(t, der, "cms", "-decrypt", "-binary", "-inform", "DER", "-recip", recipient.Certificate, "-inkey", recipient.Key)
}

func TestOpenSSLReadsAWholeRun(t *testing.T) {
	t.Parallel()
	evse, pev := secureConfigs(t)
	chargerFiles, vehicleFiles := agenttest.WriteFiles(t, evse.Credentials), agenttest.WriteFiles(t, pev.Credentials)
	b, charger, vehicle := pair(t, evse, pev)
	plugIn(charger, vehicle)
	b.AwaitMatch(second, charger, vehicle)
	body := func(n *node, typ mme.Type, from int) []byte { return n.SentOf(typ)[0].Octets[19+from:] }
	run, pevID, evseID := body(vehicle, mme.TypeSLACParmReq, 2)[:8], []byte(vin), []byte(evseID+"\x00\x00\x00\x00\x00\x00\x00\x00")
	report := slices.Concat(vehicle.Host[:], run, pevID, evseID)
	match := slices.Concat(pevID, vehicle.Host[:], evseID, charger.Host[:], run, make([]byte, 8))
	for what, c := range map[string]struct{ got, want []byte }{
		"start":    {opensslVerify(t, body(vehicle, mme.TypeStartAttenCharInd, 2), vehicleFiles), slices.Concat([]byte{10, 6, 1}, vehicle.Host[:], run)},
		"sound":    {opensslVerify(t, body(vehicle, mme.TypeMNBCSoundInd, 2), vehicleFiles)[:34], slices.Concat(pevID, []byte{9}, run, make([]byte, 8))},
		"report":   {opensslVerify(t, body(charger, mme.TypeAttenCharInd, 2), chargerFiles), slices.Concat(report, []byte{10, 58}, flat(5))},
		"response": {opensslVerify(t, body(vehicle, mme.TypeAttenCharRsp, 2), vehicleFiles), slices.Concat(report, []byte{0})},
		"request":  {opensslVerify(t, body(vehicle, mme.TypeSLACMatchReq, 4), vehicleFiles), match},
		"confirmation": {
			opensslVerify(t, opensslDecrypt(t, body(charger, mme.TypeSLACMatchCnf, 4), vehicleFiles), chargerFiles),
			slices.Concat(match, charger.Modem.NID[:], []byte{0}, charger.Modem.NMK[:]),
		},
	} {
		if !bytes.Equal(c.got, c.want) {
			t.Errorf("%s:\n got %x\nwant %x", what, c.got, c.want)
		}
	}
	block, _ := pem.Decode(openssl(t, body(charger, mme.TypePKCSCertCnf, 11), "pkcs7", "-inform", "DER", "-print_certs"))
	want(t, "the charger's certificate", string(block.Bytes), string(evse.Credentials.Chain[0].Raw))
	for _, typ := range list(mme.TypeMNBCSoundInd, mme.TypePKCSCertInd, mme.TypeSLACMatchReq, mme.TypeAttenCharInd, mme.TypeSLACMatchCnf) {
		t.Logf("%v: %d octets", typ, len(append(vehicle.SentOf(typ), charger.SentOf(typ)...)[0].Octets))
	}
}

func TestChargerAcceptsOpenSSL(t *testing.T) {
	t.Parallel()
	evse, pev := secureConfigs(t)
	evse.Manual = false
	files := agenttest.WriteFiles(t, pev.Credentials)
	for _, options := range [][]string{{"-nocerts", "-nosmimecap"}, {"-nocerts", "-noattr", "-keyid"}} {
		b, charger, car := scripted(t, evse)
		s := newSecureCar(t, pev.Credentials, car, charger)
		s.sign = func(content []byte) []byte { return opensslSign(t, content, files, options...) }
		s.bundle = openssl(t, nil, "crl2pkcs7", "-nocrl", "-outform", "DER", "-certfile", files.Trust, "-certfile", files.Certificate)
		s.play(t, b, car, charger)
		want(t, "refusals", len(charger.SLAC(slac.EventRefused)), 0)
		want(t, "keys sent", len(charger.SentOf(mme.TypeSLACMatchCnf)), 1)
	}
}

func TestVehicleAcceptsOpenSSL(t *testing.T) {
	t.Parallel()
	evse, pev := secureConfigs(t)
	chargerFiles, vehicleFiles := agenttest.WriteFiles(t, evse.Credentials), agenttest.WriteFiles(t, pev.Credentials)
	for _, options := range [][]string{nil, {"-keyid"}} {
		b, charger, vehicle := pair(t, evse, pev)
		b.LoseFirst(always, vehicle, mme.TypeSLACMatchReq)
		nid, nmk := mme.NID{1, 2, 3}, mme.Key{4, 5, 6}
		vehicle.OnSend = func(frame []byte) {
			if agenttest.TypeOf(frame) == mme.TypeSLACMatchReq {
				content := slices.Concat(opensslVerify(t, frame[23:], vehicleFiles), nid[:], []byte{0}, nmk[:])
				der := openssl(t, opensslSign(t, content, chargerFiles, options...), slices.Concat(list("cms", "-encrypt", "-binary", "-outform", "DER", "-aes128"),
					options, list("-recip", vehicleFiles.Certificate, "-keyopt", "ecdh_kdf_md:sha256"))...)
				charger.Send(vehicle.Host, &mme.SLACMatchCnf{Security: 1, Signed: der})
			}
		}
		plugIn(charger, vehicle)
		b.Await("the key", second, func() bool { return vehicle.Modem.NID == nid && vehicle.Modem.NMK == nmk })
	}
}

func TestTheManualsCertificatesMatch(t *testing.T) {
	t.Parallel()
	need.Tool(t, "openssl")
	_, text, _ := bytes.Cut(must(os.ReadFile("../docs/secure-slac.md"))(t), []byte("```sh\n"))
	text, _, _ = bytes.Cut(text, []byte("```"))
	cmd := exec.CommandContext(t.Context(), "sh", "-ec", string(text))
	cmd.Dir = t.TempDir()
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	load := func(role slac.Role) slac.Config {
		base := filepath.Join(cmd.Dir, string(role))
		c, problems := certfile.Load(certfile.Files{Certificate: base + ".pem", Key: base + ".key", Trust: filepath.Join(cmd.Dir, "ca.pem")}, role)
		if problems != nil {
			t.Fatal(problems)
		}
		return secured(require, c)
	}
	evse, pev := load(slac.EVSE), load(slac.PEV)
	b := agenttest.New(t, 1)
	b.Began = pev.Credentials.Chain[0].NotBefore.Add(second)
	evse.Manual, pev.Manual = false, false
	charger, vehicle := b.Charger("charger", evse), b.Vehicle("vehicle", pev)
	b.AwaitMatch(2*second, charger, vehicle)
	wantSecureMatch(t, charger, vehicle)
}
