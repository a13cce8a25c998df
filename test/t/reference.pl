# docs/reference.md names the whole interface, and lists no option, setting or error that is gone.
# The manual's links lead somewhere.
use strict;
use warnings;

use File::Basename;
use Manual;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $reference = slurp_file('docs/reference.md');

# Adjacent string literals are joined.
my $source = join '', map { slurp_file($_) =~ s/"\s*\n\s*"//gr } glob('src/*.c src/*/*.[ch]');

my $node = PostgreSQL::Test::Cluster->new('reference');
$node->init;
$node->start;

sub rows
{
	my ($query) = @_;

	return split /\n/, $node->safe_psql('postgres', "LOAD 'omnihist'; $query");
}

sub section
{
	my ($heading) = @_;

	return ($reference =~ /^## \Q$heading\E\n(.*?)(?=^## |\z)/ms)[0];
}

sub same_members
{
	my ($documented, $actual, $name) = @_;
	my %documented = map { $_ => 1 } @$documented;
	my %actual = map { $_ => 1 } @$actual;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return is(
		join("\n",
			(map { "missing: $_" } grep { !$documented{$_} } sort keys %actual),
			(map { "gone: $_" } grep { !$actual{$_} } sort keys %documented)),
		'', $name);
}

# Each message as "text | SQLSTATE", with an ellipsis for each value.
sub errors_in_source
{
	my ($sharedir) = run_command([ 'pg_config', '--sharedir' ]);
	my %states = reverse slurp_file("$sharedir/errcodes.txt") =~ /^(\w{5}) +[EWS] +(\w+)/mg;
	my @errors;

	for my $report ($source =~ /ereport\((?!\s*(?:DEBUG|LOG))(.*?)\);\n/sg)
	{
		my $state = $report =~ /(ERRCODE_\w+)/ ? $states{$1} : '';

		push @errors, map { s/\\"/"/gr =~ s/%[.*\d]*[lz]*[a-z]/…/gr . " | $state" }
		  $report =~ /errmsg\w*\(\s*"((?:[^"\\]|\\.)*)"/g;
	}
	return @errors;
}

$node->safe_psql('postgres', 'CREATE EXTENSION omnihist');
SKIP:
{
	skip 'pgvector is not installed', 1
	  unless rows("SELECT 1 FROM pg_available_extensions WHERE name = 'vector'");
	$node->safe_psql('postgres', 'CREATE EXTENSION omnihist_vector CASCADE');
}

# All but the filter classes, and the functions that only the server can call.
my @objects = rows(
	q{
	SELECT DISTINCT name FROM pg_depend d JOIN pg_extension e ON e.oid = refobjid JOIN (
		SELECT tableoid, oid, proname FROM pg_proc WHERE 'internal'::regtype <> ALL (proargtypes)
		UNION ALL SELECT tableoid, oid, oprname FROM pg_operator
		UNION ALL SELECT tableoid, oid, relname FROM pg_class
		UNION ALL SELECT tableoid, oid, typname FROM pg_type WHERE typcategory <> 'A'
		UNION ALL SELECT tableoid, oid, opcname FROM pg_opclass
			WHERE opcfamily IN (SELECT amopfamily FROM pg_amop WHERE amoppurpose = 'o')
	) object (class, id, name) ON (class, id) = (classid, objid)
	WHERE deptype = 'e' AND extname LIKE 'omnihist%' ORDER BY 1});
ok((grep { $_ eq '<->' } @objects), 'the objects were found');
is(join(' ', grep { $reference !~ /`\Q$_\E[`(]/ } @objects), '', 'functions, operators and classes');

same_members(
	[ section('Index options') =~ /^\| `(\w+)`/mg ],
	[ $source =~ /\{"(\w+)", RELOPT_TYPE_/g ], 'options');
same_members(
	[ section('Settings') =~ /^\| `(.*?` \| `.*?)`/mg ],
	[ rows("SELECT name || '` | `' || boot_val FROM pg_settings WHERE name LIKE 'omnihist.%'") ],
	'settings and their defaults');
same_members(
	[ map { s/` \| ?/ | /r } section('Errors') =~ /^\| `(.*?` \|(?: \w{5})?) /mg ],
	[ errors_in_source() ], 'errors and their SQLSTATEs');

my @broken;
for my $page (manual_pages(), 'CONTRIBUTING.md', 'CHANGELOG.md')
{
	for my $link (slurp_file($page) =~ s/^```.*?^```//msgr =~ /(?<!!)\[[^]]*\]\(([^):]+)\)/g)
	{
		my ($file, $anchor) = split /#/, $link;
		my $target = $file eq '' ? $page : dirname($page) . "/$file";

		push @broken, "$page: $link"
		  unless -e $target
		  && (!$anchor || grep { $anchor eq lc(s/[^\w -]//gr =~ tr/ /-/r) }
			slurp_file($target) =~ /^#+ (.*)/mg);
	}
}
is(join("\n", @broken), '', 'links');

done_testing();
