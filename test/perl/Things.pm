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

# Every index is sound, and answers as a sequential scan does: in full, and with filters.
sub check_things
{
	my ($node, $database, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	$node->safe_psql($database, "SELECT omnihist_verify('by_' || class, true) FROM spaces");
	my $verdicts = $node->safe_psql(
		$database, 'BEGIN;' . slurp_file('test/pgtap/include/oracle.sql') . q{
		SELECT DISTINCT oracle(format('SELECT id, %s FROM things WHERE %s ORDER BY 2', distance, filter), k)
		FROM spaces,
			format('%1$I %2$s (thing(5000)).%1$I', object, operator) distance,
			(VALUES ('true', NULL), ('kind = ''kind 1'' AND year < 1950', 10),
				('year = 1907 OR NOT (kind <> ''kind 2'' OR year NOT BETWEEN 1910 AND 1930)', 10)) query (filter, k);
		ROLLBACK});
	is($verdicts, 'agrees', $name);
	return;
}

1;
