// Package compat holds today's tree to the last release: its Go API, its C programs, its flags and its files.
// `make test-compat` unpacks and builds the release, and runs these tests.
package compat
