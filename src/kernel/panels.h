/*
 * panels.h
 *	  Testing rows of bytes against a panel of queries, for any width of register.
 *
 * The including file defines:
 *
 *	PANEL_ROWS						how many rows it multiplies at once
 *	dot_panel(codes, rows, n, dots)	dots[r][q] is the product of rows[r] and query q's codes
 *	floats_signs(v)					a mask of the lanes that are negative
 */

/* The queries for which a row passes, given its products with them. */
INLINE uint16_t
panel_verdicts(const OmniPanel *panel, const OmniPanelTerms *row, const float *dots)
{
	uint32_t failed = 0;

	UNROLLED
	for (int q = 0; q < OMNI_PANEL_QUERIES; q += FLOAT_LANES)
	{
		Floats excess = floats_load(panel->base + q) + floats_all(row->base);

		UNROLLED
		for (int f = 0; f < OMNI_PANEL_FACTORS; f++)
			excess =
				floats_fma(floats_load(panel->factors[f] + q), floats_all(row->factors[f]), excess);
		excess = floats_fma(floats_load(dots + q) * floats_all(row->step),
							floats_load(panel->step + q), excess);
		failed |= floats_signs(excess) << q;
	}
	return (uint16_t) ~failed;
}

/* If too few rows are left for dot_panel(), the last one stands in for those that are missing. */
KERNEL void
screen_panel(const OmniPanel *panel, const uint8_t *codes, int n, size_t stride, int nrows,
			 const OmniPanelTerms *terms, uint16_t *masks)
{
	for (int first = 0; first < nrows; first += PANEL_ROWS)
	{
		int count = nrows - first < PANEL_ROWS ? nrows - first : PANEL_ROWS;
		float dots[PANEL_ROWS][OMNI_PANEL_QUERIES];
		const uint8_t *rows[PANEL_ROWS];

		UNROLLED
		for (int r = 0; r < PANEL_ROWS; r++)
			rows[r] = codes + (first + (r < count ? r : count - 1)) * stride;
		dot_panel(panel->codes, rows, n, dots);
		for (int r = 0; r < count; r++)
			masks[first + r] = panel_verdicts(panel, &terms[first + r], dots[r]);
	}
}
