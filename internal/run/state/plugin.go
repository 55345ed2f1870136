package state

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// plugInLife is how long a plug-in is worth taking up again. A charger gives up on one after 50 s by default.
const plugInLife = 2 * time.Minute

// A PlugInFile tells the next process that matching was under way. It is empty, and lies beside the session file.
type PlugInFile struct {
	path   string
	exists bool
}

// PlugInBeside returns the plug-in file of the daemon with this control socket.
func PlugInBeside(socket string) *PlugInFile {
	f := &PlugInFile{path: socket + ".plugin"}
	_, err := os.Lstat(f.path)
	f.exists = err == nil
	return f
}

// Recent reports whether the file is this user's, and was made a short time ago.
func (f *PlugInFile) Recent() bool {
	info, err := os.Lstat(f.path)
	return err == nil && isPrivate(info) && time.Since(info.ModTime()).Abs() < plugInLife
}

// Set makes or removes the file. It tries each change only once.
func (f *PlugInFile) Set(matching bool) error {
	if matching == f.exists {
		return nil
	}
	if f.exists = matching; !matching {
		if err := os.Remove(f.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("cannot remove %s: %w", f.path, cause(err))
		}
		return nil
	}
	file, err := os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0o600)
	if err != nil {
		return fmt.Errorf("cannot write %s, so this plug-in would not survive a restart of gpstad: %w", f.path, cause(err))
	}
	return file.Close()
}
