package daemon

import (
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"limd/daemon/core"
	"limd/internal/store/saved"
	"limd/internal/store/tablestore"
)

// storage is what outlasts the process: the state for a restart, and the parameter table.
type storage struct {
	statePath string
	state     *saved.File // nil until the core has started
	// stale is set from a step until the next try at saving the state.
	stale  bool
	tables tablestore.Store
	// stored is the table's file, kept open so that its deletion shows without a look at the disk. It may be nil.
	stored *os.File

	// Status goes on saying these.
	unreadable, unsaved error
	tableSource         string
	tableProblems       []string
}

// openStorage returns what an earlier daemon left, and mends what it can.
func openStorage(o Options) (*storage, *core.Boot) {
	s := &storage{
		statePath: saved.Path(o.RuntimeDir, o.Simulated),
		tables:    tablestore.Store{Dir: o.StateDir, Layout: o.Config.Dictionary.Parameters()},
	}
	loaded := s.tables.Load(o.Config.Core.CheckTable)
	s.tableSource, s.tableProblems = loaded.Source, loaded.Problems
	boot := &core.Boot{Table: loaded.Table}
	if boot.Memory, s.unreadable = saved.Read(s.statePath, saved.ThisBoot()); s.unreadable != nil {
		boot.Unreadable = true
		_ = os.Rename(s.statePath, s.statePath+".unreadable") // kept if it can be
	}
	return s, boot
}

// begin replaces the earlier daemon's state with ours.
func (s *storage) begin(boot *core.Boot, m core.Memory) (err error) {
	if s.tableProblems != nil && boot.Table != nil {
		_ = s.tables.Save(boot.Table) // so that there are two copies again; one will do if not
	}
	s.stored, _ = os.Open(s.tables.Path()) // with the defaults in force there is none
	s.state, err = saved.Create(s.statePath, saved.ThisBoot(), m)
	return err
}

func (s *storage) save(m core.Memory) {
	if s.state != nil {
		s.stale, s.unsaved = false, s.state.Update(m)
	}
}

// confirm is save for a state that may not have changed: it makes sure that the file is still there.
func (s *storage) confirm(m core.Memory) {
	if s.state != nil {
		s.unsaved = s.state.Confirm(m)
	}
}

func (s *storage) tableDeleted() bool {
	var info unix.Stat_t
	return s.stored != nil && unix.Fstat(int(s.stored.Fd()), &info) == nil && info.Nlink == 0
}

func (s *storage) close() {
	_ = s.stored.Close() // it was only read
	if s.state != nil {
		_ = s.state.Close() // each write was checked
	}
}

// storeTable waits for the disk on a goroutine of its own, and calls done through the mailbox.
// The core has only one of these under way.
func (s *storage) storeTable(table []byte, box *mailbox, done func(problem string)) {
	table, last := slices.Clone(table), s.stored
	s.stored = nil
	go func() {
		err := s.tables.Save(table)
		if err != nil {
			box.post(func() { s.stored = last; done(err.Error()) })
			return
		}
		_ = last.Close() // it was only read
		stored, _ := os.Open(s.tables.Path())
		box.post(func() {
			s.stored, s.tableSource, s.tableProblems = stored, s.tables.Path(), nil
			done("")
		})
	}()
}
