package decode

import (
	"errors"
	"io"
	"runtime"
	"sync"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/mme"
)

// A batch ends at either bound. With batchCount they bound the memory in use.
const (
	batchFrames = 256
	batchOctets = 32 << 10
	batchCount  = 8 // enough that workers are not idle while the next is read
	maxWorkers  = 4
)

// A batch is a run of frames that one worker prints.
type batch struct {
	frames []batchFrame
	octets []byte
	text   []byte
	done   chan struct{}
}

type batchFrame struct {
	capture.Frame
	// printed says that Data is the frame's text, since it could not wait for a worker.
	printed bool
}

// PrintAll is Run with p.Print, on several processors. Output lags behind input,
// so it is for a source that never waits, such as a file.
func (d *Decoder) PrintAll(source capture.Source, p *Printer) error {
	workers := min(runtime.GOMAXPROCS(0), maxWorkers)
	// With keys, most frames depend on those before them.
	if workers == 1 || d.keys.learnAll || !d.keys.empty() {
		return d.Run(source, p.Print)
	}
	batches := make([]*batch, batchCount)
	work := make(chan *batch, len(batches))
	var group sync.WaitGroup
	defer group.Wait()
	defer close(work)
	for range workers {
		group.Go(func() {
			own := New(Options{Terse: d.terse})
			for b := range work {
				b.print(own, p)
			}
		})
	}
	// Batches are filled and written in turn, and those with a done channel are under way.
	var err error
	for i, underWay := 0, 0; p.Flush() == nil && (err == nil || underWay > 0); i = (i + 1) % len(batches) {
		if batches[i] == nil {
			batches[i] = new(batch)
		}
		b := batches[i]
		if b.done != nil {
			<-b.done
			b.done, underWay = nil, underWay-1
			p.write(b.text)
		}
		if err == nil {
			err = d.fill(b, source, p)
			b.done, underWay = make(chan struct{}), underWay+1
			work <- b
		}
	}
	if errors.Is(err, io.EOF) || p.err != nil {
		return p.err
	}
	return err
}

func (d *Decoder) fill(b *batch, source capture.Source, p *Printer) error {
	b.frames, b.octets = b.frames[:0], b.octets[:0]
	for len(b.frames) < batchFrames && len(b.octets) < batchOctets {
		frame, err := source.Next()
		if err != nil {
			return err
		}
		if !d.count(&frame) {
			continue
		}
		p.begin(frame.Time)
		start, printed := len(b.octets), needsHistory(frame.Data)
		if printed {
			b.octets = p.append(b.octets, d.record(&frame))
		} else {
			b.octets = append(b.octets, frame.Data...)
		}
		frame.Data = b.octets[start:len(b.octets):len(b.octets)]
		b.frames = append(b.frames, batchFrame{frame, printed})
	}
	return nil
}

func (b *batch) print(d *Decoder, p *Printer) {
	b.text = b.text[:0]
	for i := range b.frames {
		if f := &b.frames[i]; f.printed {
			b.text = append(b.text, f.Data...)
		} else {
			b.text = p.append(b.text, d.record(&f.Frame))
		}
	}
	close(b.done)
}

// needsHistory reports whether a HomePlug frame is a fragment, or may carry one.
func needsHistory(frame []byte) bool {
	at, _ := homePlugAt(frame)
	header := frame[at+2:] // MMV, MMTYPE and FMI
	if len(header) < 4 {
		return false
	}
	t := mme.Type(header[1]) | mme.Type(header[2])<<8
	return header[0] != 0 && header[3] != 0 || t == mme.TypeEncryptedPayloadInd || t == mme.TypeRelayReq || t == mme.TypeRelayInd
}
