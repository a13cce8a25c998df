# Under default settings every search in these pages of the manual uses the index, and finds what a
# sequential scan finds.
use strict;
use warnings;

use Manual;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('recipes');
$node->init;

# manual.pl runs the same pages with the library loaded on demand.
$node->append_conf('postgresql.conf', 'shared_preload_libraries = omnihist');
$node->start;

my %available =
  map { $_ => 1 } split /\n/, $node->safe_psql('postgres', 'SELECT name FROM pg_available_extensions');
my %needs = (README => 'vector', pgvector => 'vector', postgis => 'postgis', cube => 'earthdistance');
my $no_index = 'SET enable_indexscan = off; SET enable_bitmapscan = off';

sub test_query
{
	my ($database, $label, $settings, $query) = @_;
	my @indexes = split /\n/, $node->safe_psql(
		$database, q{
		SELECT relname FROM pg_class JOIN pg_am am ON am.oid = relam WHERE amname = 'omnihist'});
	my $index = join '|', @indexes;

	like($node->safe_psql($database, "$settings EXPLAIN $query"),
		qr/Scan (using|on) ($index) /, "$label uses the index");

	# Which of several tied rows come within a LIMIT is open, so ask for all of them.
	$query =~ s/LIMIT (\d+)$/FETCH FIRST $1 ROWS WITH TIES/;
	my ($got, $want) =
	  map { [ sort split /\n/, $node->safe_psql($database, "$settings $_; $query") ] } '', $no_index;
	ok(@$want > 0, "$label has an answer");
	is_deeply($got, $want, "$label finds it");
}

for my $page (qw(README queries distances filters permissions rankings own-metric pgvector postgis cube))
{
	my $path = $page eq 'README' ? 'README.md' : "docs/$page.md";

  SKIP:
	{
		skip(($needs{$page} =~ s/^vector$/pgvector/r) . ' is not installed', 1)
		  if $needs{$page} && !$available{ $needs{$page} };

		$node->safe_psql('postgres', qq{CREATE DATABASE "$page"});
		$node->safe_psql($page, 'CREATE EXTENSION omnihist');
		for my $block (sql_blocks($path))
		{
			$node->safe_psql($page, $block->{sql});

			# A search has a distance operator after its FROM, or calls a search function.
			my @statements = map { s/\A(\s|--.*)+//r } split /;/, $block->{sql};
			my @queries =
			  grep { /\A(SELECT|WITH)\b.*\bFROM\b(.* <[-+^=#~%!@]+> | search_)/s } @statements;
			my $settings = join '', map { "$_;" } grep { /\ASET (ROLE|app\.)/ } @statements;
			test_query($page, "$path:$block->{line}, query " . ($_ + 1), $settings, $queries[$_])
			  for 0 .. $#queries;
		}
	}
}

SKIP:
{
	skip 'earthdistance is not installed', 1 unless $available{earthdistance};

	# The page says how the new distances relate to the old ones.
	my $differing = $node->safe_psql(
		'cube', q{
		SELECT count(*) FROM towns, LATERAL (SELECT point(lon, lat) <@@> point(10, 50)) new (metres)
		WHERE round(100 * (1 - metres / earth_distance(ll_to_earth(lat, lon), ll_to_earth(50, 10)))::numeric, 2) <> 0.11
		   OR abs(metres / 1609.344 / (point(lon, lat) <@> point(10, 50)) - 1) > 1e-5
		   OR abs((features <-> cube(ARRAY[0, 1, 0])) - (v <-> ARRAY[0, 1, 0])) > 1e-9
		   OR abs((features <#> cube(ARRAY[0, 1, 0])) - (v <+> ARRAY[0, 1, 0])) > 1e-9
		   OR abs((features <=> cube(ARRAY[0, 1, 0])) - (v <^> ARRAY[0, 1, 0])) > 1e-9
		   OR v IS NULL});
	is($differing, 0, 'docs/cube.md replaces each distance by its equal');
}

my ($asking) = grep { $_->{sql} =~ /debug1/ } sql_blocks('docs/rankings.md');
my ($reason) = slurp_file('docs/rankings.md') =~ /^(DEBUG: .*\nDETAIL: .*)$/m;
like(($node->psql('rankings', $asking->{sql}))[2], qr/\Q$reason\E/, 'the planner says why a score is not served');

done_testing();
