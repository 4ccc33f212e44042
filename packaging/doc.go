// Package packaging holds what `make install` and `make package` add to the build, and their tests.
// `make test-install` runs those that need a build.
package packaging
