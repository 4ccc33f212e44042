// Package project holds the tests of the repository as a whole: its import rules, its documents and their commands.
package project
