package state

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// A folder holds the state file. The lock is on the folder itself, which needs
// no write and so works on a full or read-only disk.
type folder struct {
	path string
	dir  *os.File
}

func lockFolder(path string) (*folder, error) {
	if err := makeFolder(path); err != nil {
		return nil, fmt.Errorf("state_dir: cannot make %s: %w", path, explain(err))
	}
	dir, err := os.OpenFile(path, os.O_RDONLY|unix.O_DIRECTORY, 0)
	if err != nil {
		return nil, fmt.Errorf("state_dir: cannot open %s: %w", path, explain(err))
	}
	if err := unix.Flock(int(dir.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		_ = dir.Close()
		if errors.Is(err, unix.EWOULDBLOCK) {
			return nil, fmt.Errorf("state_dir: %s is in use by another gpstad (stop that one, or give each its own state_dir)", path)
		}
		return nil, fmt.Errorf("state_dir: cannot lock %s: %w", path, err)
	}
	return &folder{path, dir}, nil
}

// makeFolder is os.MkdirAll, but makes each new entry survive a power cut.
func makeFolder(path string) error {
	path = filepath.Clean(path)
	parent := filepath.Dir(path)
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || parent == path {
		return err
	}
	if err := makeFolder(parent); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	dir, err := os.Open(parent)
	if err != nil {
		return nil // a parent need not be readable
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// read returns the file, or one octet more than it may hold.
func (f *folder) read() ([]byte, error) {
	file, err := os.OpenFile(filepath.Join(f.path, FileName), os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && !info.Mode().IsRegular() {
		return nil, damaged("it is not a regular file")
	}
	return io.ReadAll(io.LimitReader(file, maxFileSize+1))
}

// replace leaves the old file or the new one, whenever the power is cut.
func (f *folder) replace(data []byte) error {
	path := filepath.Join(f.path, FileName)
	draft := path + ".new"
	_ = os.Remove(draft) // left by a crash
	err := writeSynced(draft, data)
	if errors.Is(err, fs.ErrNotExist) {
		// A folder made now would not be the one that is locked.
		return errors.New("its folder was removed (restart gpstad, which makes it again)")
	}
	if err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		_ = os.Remove(draft)
		return err
	}
	return f.dir.Sync()
}

func writeSynced(path string, data []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if _, err = file.Write(data); err == nil {
		err = file.Sync()
	}
	if closing := file.Close(); err == nil {
		err = closing
	}
	return err
}

func (f *folder) close() error { return f.dir.Close() }

// explain reduces an error of the file system to its cause, and adds the cure.
func explain(err error) error {
	var errno unix.Errno
	if !errors.As(err, &errno) {
		return err
	}
	switch errno {
	case unix.ENOSPC, unix.EDQUOT:
		return fmt.Errorf("%w (the disk is full: free some space, or move state_dir)", errno)
	case unix.EROFS:
		return fmt.Errorf("%w (remount it for writing, or move state_dir)", errno)
	case unix.EACCES, unix.EPERM:
		return fmt.Errorf("%w (give it to user %d, or move state_dir)", errno, os.Geteuid())
	case unix.ENOTDIR:
		return fmt.Errorf("%w (state_dir must name a folder)", errno)
	}
	return errno
}
