package compat

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

var (
	// keyRow is a row of the manual's generated tables: the key, its form and its default.
	keyRow    = regexp.MustCompile("(?m)^\\| `([a-z_.]+)` \\| ([^|]+) \\| `?([^|`]*)`? \\|")
	formWords = regexp.MustCompile(`^list of |,? or |, | to | (dB|characters)\b`)
)

// The release's manual gives the keys, and the choices and range of each. Every
// such value that the release accepts in one of its examples must mean the same today.
func TestConfigurationKeys(t *testing.T) {
	eachRelease(t, func(t *testing.T, old, today version) {
		dir := t.TempDir()
		identity := write(t, filepath.Join(dir, "identity.pem"), selfSigned(t))
		const hexKey = "00112233445566778899aabbccddeeff"
		// These serve where a form, such as "address", names no value.
		samples := []string{
			"02:00:00:00:00:01", "02:00:00:00:00:01=30", hexKey, "0102030405060d", "640ms", "10ms",
			write(t, filepath.Join(dir, "secret"), hexKey), identity,
		}
		var bases []string
		for _, file := range glob(t, old.root, "configs", "*.yaml") {
			bases = append(bases, read(t, file))
		}
		bases = append(bases, fmt.Sprintf(
			"{mode: agent, modem: {interface: eth1}, slac: {role: evse, security: require, certificate: %q, key: %[1]q, trust: %[1]q}}", identity))

		rows := keyRow.FindAllStringSubmatch(read(t, old.root, "docs", "configuration.md"), -1)
		if len(rows) == 0 {
			t.Fatal("the release's manual lists no key")
		}
		flags := 0
		for _, row := range rows {
			if strings.HasPrefix(row[2], "`") {
				continue // an example of variables and flags
			}
			k := keyCheck{t, old, today, row[1], filepath.Join(dir, "gpstad.yaml")}
			values := slices.Compact(slices.Sorted(slices.Values(append(formWords.Split(row[2], -1), row[3]))))
			base, accepted := k.inFile(bases, slices.DeleteFunc(values, func(v string) bool { return v == "" }))
			if accepted == nil {
				base, accepted = k.inFile(bases, samples)
			}
			if accepted == nil {
				t.Errorf("%s: the release accepts none of %q; add a sample", k.key, slices.Concat(values, samples))
				continue
			}
			// The last value that differs from the default shows that an override has an effect.
			value := accepted[0]
			for _, other := range accepted {
				if other != row[3] {
					value = other
				}
			}
			variable := "GPSTAD_" + strings.ToUpper(strings.ReplaceAll(k.key, ".", "_")) + "=" + value
			if !k.same(base, []string{variable}) {
				t.Errorf("the release refuses %s", variable)
			}
			if k.same(base, nil, "--"+strings.NewReplacer(".", "-", "_", "-").Replace(k.key)+"="+value) {
				flags++ // secrets have none
			}
		}
		if flags == 0 {
			t.Error("the release accepts no key as a flag")
		}
	})
}

type keyCheck struct {
	t          *testing.T
	old, today version
	key, file  string
}

// inFile compares each value in the first base where the release accepts it. It
// returns the last such base, with the values that it accepted.
func (k keyCheck) inFile(bases, values []string) (base string, accepted []string) {
	for _, value := range values {
		setting := fmt.Sprintf("%q", value)
		if name, number, ok := strings.Cut(value, "="); ok {
			setting = fmt.Sprintf("{%q: %s}", name, number)
		}
		for _, part := range slices.Backward(strings.Split(k.key, ".")) {
			setting = "{" + part + ": " + setting + "}"
		}
		for i, candidate := range bases {
			merged, err := testbed.MergeYAML(candidate, setting)
			must(k.t, err)
			if k.same(string(merged), nil) {
				if candidate != base {
					base, accepted = candidate, nil
				}
				accepted = append(accepted, value)
				bases[0], bases[i] = bases[i], bases[0] // the next value probably fits it too
				break
			}
		}
	}
	return base, accepted
}

// same reports whether the release accepts a configuration, and then requires
// today's check to show the key with the same value.
func (k keyCheck) same(text string, variables []string, flags ...string) bool {
	write(k.t, k.file, text)
	check := func(v version) (string, error) {
		cmd := exec.Command(v.binary, append([]string{"check", "--json", "-c", k.file}, flags...)...)
		cmd.Env = append(cmd.Environ(), variables...)
		out, err := output(cmd)
		if err != nil {
			return "", err
		}
		for part := range strings.SplitSeq(k.key, ".") {
			if out != "" {
				out = string(parse[map[string]json.RawMessage](k.t, out)[part])
			}
		}
		return out, nil
	}
	was, err := check(k.old)
	if err != nil {
		return false
	}
	if is, err := check(k.today); err != nil {
		k.t.Errorf("%s %s: %v", k.key, variables, err)
	} else if was != "" && is != was {
		k.t.Errorf("%s %s %s: was %s, and is %s", k.key, variables, flags, was, is)
	}
	return true
}

// selfSigned returns a charger's certificate and its key.
func selfSigned(t *testing.T) string {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "charger"}, SubjectKeyId: []byte{1}, NotAfter: time.Now().Add(time.Hour),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	must(t, err)
	private, err := x509.MarshalECPrivateKey(key)
	must(t, err)
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})) +
		string(pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: private}))
}
