// Package track remembers users from one sounding to the next.
//
// Delays and angles last for many soundings, so they become priors on the next fit. Gains turn with each path's Doppler
// shift, so the answers for earlier hops are held apart, and blended in only as far as they still agree.
package track

import (
	"sync/atomic"
	"unsafe"
)

// Sizes bounds what is kept of one user.
type Sizes struct {
	Waves int
	// Rows and Tones are those of a synthesizer's frame, with the tones padded. Both are 0 if no answer is held.
	Rows, Tones int
}

// Store is a table of users that several threads share without waiting. Its memory is touched only as users arrive.
type Store struct {
	sizes Sizes
	ids   []atomic.Uint32
	seen  []atomic.Uint64 // the tick of each place's last claim, or 0 if it is free
	busy  []atomic.Bool
	ticks atomic.Uint64

	states  []state
	paths   []path
	owners  []uint8
	samples []uint16
}

// state is the part of a user that has a fixed size.
type state struct {
	timeNs  int64
	paths   int
	holding holding
}

// User is one claimed place of a store.
type User struct {
	*state
	store *Store
	place int
}

// NewStore returns a store for the given number of users.
func NewStore(users int, s Sizes) *Store {
	return &Store{
		sizes: s, ids: make([]atomic.Uint32, users), seen: make([]atomic.Uint64, users), busy: make([]atomic.Bool, users),
		states: make([]state, users), paths: make([]path, users*s.Waves), owners: make([]uint8, users*s.Tones), samples: make([]uint16, users*2*s.Rows*s.Tones),
	}
}

// Sizes returns what the store was made for.
func (s *Store) Sizes() Sizes { return s.sizes }

// Bytes returns the memory of one user.
func (s Sizes) Bytes() int {
	const index = 4 + 8 + 4
	return index + int(unsafe.Sizeof(state{})) + s.Waves*int(unsafe.Sizeof(path{})) + s.Tones*(1+4*s.Rows)
}

// Find claims a user who is in the store. It fails if another thread has the user just now.
func (s *Store) Find(id uint32) (user User, ok bool) {
	place := s.placeOf(id)
	if place < 0 || !s.busy[place].CompareAndSwap(false, true) {
		return User{}, false
	}
	if s.ids[place].Load() != id {
		s.busy[place].Store(false)
		return User{}, false
	}
	return User{&s.states[place], s, place}, true
}

func (s *Store) placeOf(id uint32) int {
	for place := range s.ids {
		if s.ids[place].Load() == id {
			return place
		}
	}
	return -1
}

// Claim is Find that counts as seeing the user, and gives a new one the place of the least recently seen.
func (s *Store) Claim(id uint32) (user User, ok bool) {
	if user, ok = s.Find(id); !ok {
		if s.placeOf(id) >= 0 {
			return User{}, false
		}
		if user, ok = s.evict(); !ok {
			return User{}, false
		}
		*user.state = state{}
		s.ids[user.place].Store(id)
	}
	s.seen[user.place].Store(s.ticks.Add(1))
	return user, true
}

func (s *Store) evict() (user User, ok bool) {
	// Another thread may take the same place first, but hardly again and again.
	const tries = 4
	for range tries {
		oldest, least := -1, ^uint64(0)
		for place := 0; place < len(s.seen) && least > 0; place++ {
			if seen := s.seen[place].Load(); seen < least && !s.busy[place].Load() {
				oldest, least = place, seen
			}
		}
		if oldest < 0 {
			break
		}
		if s.busy[oldest].CompareAndSwap(false, true) {
			if s.seen[oldest].Load() == least {
				return User{&s.states[oldest], s, oldest}, true
			}
			s.busy[oldest].Store(false)
		}
	}
	return User{}, false
}

// Release ends a claim.
func (u User) Release() { u.store.busy[u.place].Store(false) }

// Forget frees a user's place. A claim on it may run on, and what it writes is lost.
func (s *Store) Forget(id uint32) {
	for place := range s.ids {
		if id != 0 && s.ids[place].Load() == id && s.ids[place].CompareAndSwap(id, 0) {
			s.seen[place].Store(0)
		}
	}
}

// Len counts the users.
func (s *Store) Len() (users int) {
	for place := range s.ids {
		if s.ids[place].Load() != 0 {
			users++
		}
	}
	return users
}
