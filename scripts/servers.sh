# shellcheck shell=bash
# Shared by the scripts that provide further servers to test on.

# Under root, servers run as "nobody", who cannot read root's home.
cache=${XDG_CACHE_HOME:-$HOME/.cache}/omnihist
((EUID != 0)) || cache=/var/cache/omnihist
cache=${OMNIHIST_CACHE:-$cache}
pg_config=${PG_CONFIG:-pg_config}

fail() {
	echo "${0##*/}: $*" >&2
	exit 1
}

packaged_major() {
	[[ $("$pg_config" --bindir) =~ ^/usr/lib/postgresql/([0-9]+)/bin$ ]] ||
		fail "$pg_config is not that of a Debian package; set PG_CONFIG"
	echo "${BASH_REMATCH[1]}"
}

# Copies pgTAP, and PostgreSQL's Perl modules if they are missing, from the packaged server to the
# one in the directory $1. Neither holds compiled code, so the major versions may differ.
lend_test_tools() {
	local from to
	cp -L "$("$pg_config" --sharedir)"/extension/pgtap* "$("$1/bin/pg_config" --sharedir)/extension"
	from=$(dirname "$("$pg_config" --pgxs)")/../test/perl
	to=$(dirname "$("$1/bin/pg_config" --pgxs)")/../test/perl
	[[ -d $to ]] || cp -RL "$from" "$to"
}

# Copies pgvector, if the packaged server has it, to one of the same major version in $1.
lend_pgvector() {
	local extensions
	extensions=$("$pg_config" --sharedir)/extension
	[[ -e $extensions/vector.control ]] || return 0
	cp -L "$extensions"/vector[.-]* "$("$1/bin/pg_config" --sharedir)/extension"
	cp -L --remove-destination "$("$pg_config" --pkglibdir)/vector.so" \
		"$("$1/bin/pg_config" --pkglibdir)"
}
