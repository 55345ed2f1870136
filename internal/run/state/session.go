package state

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/mme"
)

const (
	sessionVersion = 1
	// maxSessionSize leaves room for a certificate and a full amplitude map.
	maxSessionSize = 32 << 10
	bootIDFile     = "/proc/sys/kernel/random/boot_id"
)

// A SessionFile keeps an agent's session for the next process. It lies beside the
// control socket, whose folder is normally in memory and whose lock guards it. It
// is never synced, since it means nothing after a reboot.
type SessionFile struct{ path, bootID string }

type sessionRecord struct {
	Version int             `json:"version"`
	BootID  string          `json:"boot_id"`
	Modem   mme.MAC         `json:"modem"`
	Session json.RawMessage `json:"session"`
	CRC32   uint32          `json:"crc32"`
}

func (r sessionRecord) checksum() uint32 {
	return crc32.ChecksumIEEE(fmt.Appendf(nil, "%s,%v,%s", r.BootID, r.Modem, r.Session))
}

// SessionBeside returns the session file of the daemon with this control socket.
func SessionBeside(socket string) SessionFile {
	id, _ := os.ReadFile(bootIDFile) // without /proc, the modem's answers alone show a reboot
	return SessionFile{socket + ".session", strings.TrimSpace(string(id))}
}

// Load returns the zero Record if there is none.
func (f SessionFile) Load() agent.Record {
	r, err := f.read()
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return agent.Record{}
	case err != nil:
		return agent.Record{Fault: fmt.Errorf("%s: %w", f.path, cause(err))}
	}
	return agent.Record{Modem: r.Modem, Session: r.Session}
}

func (f SessionFile) read() (r sessionRecord, _ error) {
	file, err := os.OpenFile(f.path, os.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0)
	if err != nil {
		return r, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return r, err
	}
	if !isPrivate(info) {
		return r, errors.New("it is not a file of this user's alone")
	}
	data, err := io.ReadAll(io.LimitReader(file, maxSessionSize))
	switch {
	case err != nil:
		return r, err
	case json.Unmarshal(data, &r) != nil || r.Version < sessionVersion || r.Version == sessionVersion && r.CRC32 != r.checksum():
		return r, errors.New("it is damaged")
	case r.Version > sessionVersion:
		return r, errors.New("a newer gpstad wrote it")
	case r.BootID != f.bootID:
		return r, errors.New("the machine has rebooted since it was written")
	}
	return r, nil
}

// isPrivate is false for a file that anyone could have put into a folder such as /tmp.
func isPrivate(info fs.FileInfo) bool {
	return info.Mode().IsRegular() && info.Mode().Perm()&0o077 == 0 && int(info.Sys().(*syscall.Stat_t).Uid) == os.Geteuid()
}

// Save replaces the record, or removes it if given the zero Record. If that
// fails it still tries to remove the old one, which would tell a wrong story.
func (f SessionFile) Save(record agent.Record) (err error) {
	draft := f.path + ".new"
	_ = os.Remove(draft) // left by a crash
	if record.Session != nil {
		if err = f.write(draft, record); err == nil {
			return nil
		}
		_ = os.Remove(draft)
		err = fmt.Errorf("cannot write %s, so this session would not survive a restart of gpstad: %w", f.path, cause(err))
	}
	if removing := os.Remove(f.path); err == nil && removing != nil && !errors.Is(removing, fs.ErrNotExist) {
		err = fmt.Errorf("cannot remove %s: %w", f.path, cause(removing))
	}
	return err
}

func (f SessionFile) write(draft string, record agent.Record) error {
	r := sessionRecord{Version: sessionVersion, BootID: f.bootID, Modem: record.Modem, Session: record.Session}
	r.CRC32 = r.checksum()
	data, err := json.Marshal(r)
	if err != nil {
		return err
	}
	file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(append(data, '\n'))
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	}
	return os.Rename(draft, f.path)
}

// cause strips the operation and the path from an error of the file system.
func cause(err error) error {
	if errno, is := errors.AsType[unix.Errno](err); is {
		return errno
	}
	return err
}
