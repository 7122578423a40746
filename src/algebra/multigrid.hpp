#pragma once

#include <petscksp.h>

namespace tarry {

/// Collective. For a `PCMG` that has read its options, on `dm`, which may be null. With one level
/// so far, it gets as many as a DMDA allows. @throws InputError if `dm` cannot supply its levels.
void fit_levels(PC pc, DM dm);

}  // namespace tarry
