# Editing the file of an omnihist index while its server is stopped.
package IndexFile;

use strict;
use warnings;

use PostgreSQL::Test::Utils;

# As in src/format/page.h.
our %SEGMENTS = (
	directory => 0,
	blocks => 1,
	objects => 2,
	attributes => 3,
	tids => 4,
	buckets => 5,
	header => 16,
	tail => 17,
	meta => 18);
our ($PAGE, $STAMP, $CHECKSUM, $DATA) = (8192, 24, 44, 64);

my @crc_table = map {
	my $crc = $_;
	$crc = ($crc >> 1) ^ ($crc & 1 ? 0x82F63B78 : 0) for 1 .. 8;
	$crc
} 0 .. 255;

# Arguments for init().  PostgreSQL 18 turns data checksums on, and its own Perl modules may be absent.
sub without_data_checksums
{
	my ($node) = @_;

	return (extra => $node->pg_version->major >= 18 ? ['--no-data-checksums'] : []);
}

sub crc32c
{
	my $crc = 0xFFFFFFFF;

	$crc = ($crc >> 8) ^ $crc_table[ ($crc ^ $_) & 255 ] for unpack 'C*', shift;
	return $crc ^ 0xFFFFFFFF;
}

sub load
{
	my ($class, $path) = @_;

	return bless { path => $path, pages => [ unpack "(a$PAGE)*", slurp_file($path) ] }, $class;
}

sub save
{
	my ($self) = @_;

	open my $file, '>:raw', $self->{path} or die "$self->{path}: $!";
	print $file @{ $self->{pages} };
	close $file or die "$self->{path}: $!";
	return;
}

# The blocks of a segment, in order.  Only one part may have that segment.
sub blocks
{
	my ($self, $segment) = @_;
	my @blocks;

	for my $block (0 .. $#{ $self->{pages} })
	{
		my ($number, $kind) = unpack "x$STAMP x8 L x4 S", $self->{pages}[$block];

		$blocks[$number] = $block if $kind == $SEGMENTS{$segment};
	}
	return @blocks;
}

sub data
{
	my ($self, $block) = @_;
	my $page = $self->{pages}[$block];

	return substr $page, $DATA, unpack('x12 S', $page) - $DATA;
}

# Let a function change the bytes of a segment in $_, and give the pages right checksums.
sub edit
{
	my ($self, $segment, $change) = @_;
	my @blocks = $self->blocks($segment);
	local $_ = join '', map { $self->data($_) } @blocks;

	$change->();
	for my $block (@blocks)
	{
		my $page = \$self->{pages}[$block];
		my $data = substr $_, 0, length $self->data($block), '';

		next if $data eq $self->data($block);
		substr($$page, $DATA, length $data) = $data;
		substr($$page, $CHECKSUM, 4) =
		  pack 'L', crc32c(substr($$page, $STAMP, $CHECKSUM - $STAMP) . $data);
	}
	return;
}

1;
