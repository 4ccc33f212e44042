// Package progress shows a progress bar on a terminal, and nothing in a pipe or a file.
package progress

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// Bar counts finished work. Its methods may be called from several goroutines, and on a nil Bar.
type Bar struct{ bar *progressbar.ProgressBar }

// New starts a bar on w, or returns nil if w is no terminal. A total below 1 is unknown.
func New(w io.Writer, label string, total int) *Bar {
	if file, ok := w.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) || os.Getenv("TERM") == "dumb" {
		return nil
	}
	if total < 1 {
		total = -1
	}
	return &Bar{progressbar.NewOptions(total,
		progressbar.OptionSetWriter(w),
		progressbar.OptionSetDescription(label),
		progressbar.OptionSetWidth(24),
		progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish(),
	)}
}

// Add counts n more items.
func (b *Bar) Add(n int) {
	if b != nil {
		_ = b.bar.Add(n) // a terminal that went away is no reason to stop the work
	}
}

// Done wipes the bar off the terminal.
func (b *Bar) Done() {
	if b != nil {
		_ = b.bar.Finish()
	}
}
