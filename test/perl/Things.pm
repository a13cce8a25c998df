# Loads test/data/things.sql into a server, changes its rows, and checks its indexes.
package Things;

use strict;
use warnings;

use Exporter 'import';
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT = qw(load_things change_things check_things);

sub load_things
{
	my ($node, $database) = @_;

	$node->safe_psql($database, slurp_file('test/data/things.sql'));
	return;
}

# Enough to seal a tail, and to make VACUUM rewrite the runs.
sub change_things
{
	my ($node, $database) = @_;

	$node->safe_psql(
		$database, q{
		SELECT add_things(max(id) + 1, max(id) + 1100) FROM things;
		DELETE FROM things WHERE id % 3 = 0;
		UPDATE things SET year = year + 1, word = reverse(word) WHERE id % 10 = 1;
		VACUUM things});
	return;
}

# A random tree of conditions on the filter columns.
sub tree
{
	my ($depth) = @_;
	my $year = 1900 + int(rand(100));
	my @forms = $depth > 0 ? ('(%s) AND (%s)', '(%s) OR (%s)', 'NOT ((%s) OR (%s))', '((%s) AND (%s)) IS NOT TRUE')
	  : ("year = $year", "year <> $year", "year < $year", "year NOT BETWEEN $year AND 1990", 'kind IS NULL',
		"year NOT IN ($year, 1950)", "kind IS DISTINCT FROM 'kind 2'", "kind IN ('kind 1', NULL)");
	my $form = $forms[ rand @forms ];

	return $depth > 0 ? sprintf($form, tree($depth - 1), tree(int(rand($depth)))) : $form;
}

# Conditions on the jsonb column of the index by_facts, which release 1.0.0 could not have.
my $on_facts = join ', ', map { "\$test\$$_\$test\$" } split /\n/, <<'END';
(facts(id)->>'n')::numeric BETWEEN -20.1 AND 55
(facts(id)->>'n')::float8 NOT IN (7, 100.1)
facts(id)->>'n' > '65'
facts(id) #>> '{a,1,b}' = '30'
facts(id) @@ '$.n > 600 || $.n < -290'
facts(id) @@ '!($.a.b >= 4)'
facts(id) @? '$.a ? (@.b > 29 && @.b < 32)'
END

# Every index is sound, and answers as a sequential scan does: in full, and with filters.
sub check_things
{
	my ($node, $database, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	$node->safe_psql($database, "SELECT omnihist_verify(oid, true) FROM pg_class WHERE relname LIKE 'by\\_%' AND relkind = 'i'");
	srand(1);
	my $trees = join ', ', map { '$$' . tree(1 + $_ % 3) . '$$' } 1 .. 30;
	my $verdicts = $node->safe_psql(
		$database, 'BEGIN;' . slurp_file('test/pgtap/include/oracle.sql') . q{
		SELECT DISTINCT oracle(format('SELECT id, %s FROM things WHERE %s ORDER BY 2', distance, filter), k)
		FROM spaces,
			format('%1$I %2$s (thing(5000)).%1$I', object, operator) distance,
			(VALUES ('true', NULL), ('kind = ''kind 1'' AND year < 1950', 10)) query (filter, k)
		UNION
		SELECT oracle(format('SELECT id, narrow <^> ''{1,2,3}'' FROM things WHERE %s ORDER BY 2', tree), 50)
		FROM unnest(ARRAY[} . $trees . q{]) tree
		WHERE EXISTS (SELECT FROM plan_nodes('SELECT FROM things WHERE ' || tree) node WHERE node ? 'Relation Name')
		UNION
		SELECT oracle(format('SELECT id, narrow <-> ''{1,2,3}'' FROM things WHERE %s ORDER BY 2', test))
		FROM unnest(ARRAY[} . $on_facts . q{]) test WHERE to_regclass('by_facts') IS NOT NULL;
		ROLLBACK});
	is($verdicts, 'agrees', $name);
	return;
}

1;
