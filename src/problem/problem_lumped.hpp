#pragma once

namespace tarry {

struct System;

/// Collective. @throws InputError if Dirichlet data or A would make the copies of a lumped
/// component differ.
void check_lumped_components(const System& system);

}  // namespace tarry
