package dsp

import (
	"cmp"
	"fmt"

	"extrap/dsp/internal/kernel"
	"extrap/dsp/internal/layout"
	"extrap/dsp/internal/track"
)

// Users remembers what earlier soundings showed of each user. Plans on several threads may share one.
type Users struct{ store *track.Store }

// NewUsers returns a store for plans of this geometry and these options. It drops the least recently seen user when it is full.
func NewUsers(g Geometry, o Options, users int) (*Users, error) {
	if err := cmp.Or(g.Validate(), o.Validate()); err != nil {
		return nil, err
	}
	if users < 1 || users > MaxTrackedUsers {
		return nil, fmt.Errorf("tracking.users is %d, expected 1 to %d", users, MaxTrackedUsers)
	}
	return &Users{track.NewStore(users, trackSizes(g, o))}, nil
}

// trackSizes holds answers only where some downlink tones can be sounded.
func trackSizes(g Geometry, o Options) track.Sizes {
	sizes := track.Sizes{Waves: o.MaxPaths}
	if g.Downlink.StartHz <= g.Uplink.ToneHz(g.Uplink.Tones-1) && g.Uplink.StartHz <= g.Downlink.ToneHz(g.Downlink.Tones-1) {
		p := layout.NewPanel(g.Array.Columns, g.Array.Rows, g.Array.Polarizations)
		sizes.Rows, sizes.Tones = o.uePorts()*p.Pols*p.Slots, kernel.RoundUp(g.Downlink.Tones, kernel.Lanes)
	}
	return sizes
}

// Forget drops a user. It may be called from any thread, and neither waits nor allocates.
func (u *Users) Forget(id uint32) { u.store.Forget(id) }

// Len returns the number of users that are remembered.
func (u *Users) Len() int { return u.store.Len() }

// BytesPerUser returns the memory that one user takes.
func (u *Users) BytesPerUser() int { return u.store.Sizes().Bytes() }

// ShareUsers makes the plan use a store in place of its own. It panics on one that was made for other sizes.
func (p *Plan) ShareUsers(u *Users) {
	if u.store.Sizes() != trackSizes(p.geometry, p.options) {
		panic("dsp: the users' store was made for another geometry or other options")
	}
	p.users, p.blender = u.store, track.NewBlender(u.store.Sizes())
}

// claimUser returns the frame's user, if the frame is to use the store and can.
func (p *Plan) claimUser(hints *Hints) (user track.User, ok bool) {
	if p.users == nil || hints.UserID == 0 || p.options.Method == Textbook || hints.TimeNs == 0 && p.options.WarmStartUsers == 0 {
		return track.User{}, false
	}
	return p.users.Claim(hints.UserID)
}
