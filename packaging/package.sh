#!/bin/sh
# package.sh VERSION ARCH STAGE OUT: packs the trees that `make package` has installed in STAGE/tar and STAGE/deb.
set -eu
umask 022
version=$1 arch=$2 stage=$3 out=$4
here=$(dirname "$0")
mkdir -p "$out"

name=extrap-$version-linux-$arch
mv "$stage/tar/usr/local" "$stage/$name"
tar -C "$stage" --owner=0 --group=0 --sort=name -czf "$stage/$name.tar.gz" "$name"
mv "$stage/$name.tar.gz" "$out/"
echo "$out/$name.tar.gz"

command -v dpkg-deb > /dev/null || { echo "the .deb needs dpkg-deb, which is not installed" >&2; exit 1; }
root=$stage/deb
glibc=$(objdump -p "$root"/usr/bin/extrap "$root"/usr/lib/*.so.* "$root"/usr/lib/extrap/*.so.* |
    sed -n 's/.* GLIBC_\([0-9.]*\)$/\1/p' | sort -V | tail -n 1)
doc=$root/usr/share/doc/extrap
strip --strip-unneeded --remove-section=.comment --remove-section=.note "$root"/usr/bin/extrap "$root"/usr/lib/libextrap*.so.*
gzip -9n "$root/usr/share/man/man1/extrap.1"
install -m 644 "$here/deb/copyright" "$doc"
install -D -m 644 "$here/deb/lintian-overrides" "$root/usr/share/lintian/overrides/extrap"

# The default address is a reserved one that reaches nobody: whoever publishes a package sets MAINTAINER.
maintainer=${MAINTAINER:-extrap maintainers <maintainers@extrap.example>}
fill_in() {
    sed -e "s|@VERSION@|$version|" -e "s|@ARCH@|$arch|" -e "s|@GLIBC@|$glibc|" -e "s|@KIB@|$(du -sk "$root/usr" | cut -f 1)|" \
        -e "s|@MAINTAINER@|$maintainer|" -e "s|@DATE@|$(date -uR -d "@${SOURCE_DATE_EPOCH:-$(date +%s)}")|" "$1"
}
fill_in "$here/deb/changelog.in" | gzip -9n > "$doc/changelog.gz"
install -D -m 755 -t "$root/DEBIAN" "$here/deb/postinst" "$here/deb/prerm" "$here/deb/postrm"
install -m 644 "$here/deb/triggers" "$root/DEBIAN"
fill_in "$here/deb/control.in" > "$root/DEBIAN/control"
(cd "$root" && find usr -type f -print0 | sort -z | xargs -0 md5sum) > "$root/DEBIAN/md5sums"
for library in "$root"/usr/lib/libextrap*.so.*; do
    soname=${library##*/}
    echo "${soname%%.*} ${soname##*.} extrap (>= $version)"
done > "$root/DEBIAN/shlibs"
deb=extrap_${version}_$arch.deb
dpkg-deb --root-owner-group -Zgzip --build "$root" "$stage/$deb" > /dev/null
mv "$stage/$deb" "$out/"
echo "$out/$deb"
