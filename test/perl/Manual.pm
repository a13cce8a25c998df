# Reads the SQL examples of README.md and docs/.
package Manual;

use strict;
use warnings;

use Exporter 'import';
use PostgreSQL::Test::Utils;

our @EXPORT = qw(manual_pages sql_blocks);

sub manual_pages
{
	return grep { -e } 'README.md', sort glob('docs/*.md docs/internals/*.md');
}

# Returns { line, section, sql } for each block marked "sql", in the page's order.
sub sql_blocks
{
	my ($page) = @_;
	my $text = slurp_file($page);
	my @blocks;

	while ($text =~ /^[ \t]*```sql\n(.*?)^[ \t]*```$/msg)
	{
		my ($sql, $before) = ($1, substr($text, 0, $-[1]));
		my $section = ($before =~ /^## (.*)/mg)[-1] // '';

		push @blocks, { line => 1 + ($before =~ tr/\n//), section => $section, sql => $sql };
	}
	return @blocks;
}

1;
