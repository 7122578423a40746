#pragma once

// An unknown's operator is a polynomial in the second differences, and so are its eigenvalues.

#include <array>
#include <vector>

#include "algebra/operator.hpp"
#include "phi/transform/box.hpp"
#include "phi/transform/mode_blocks.hpp"
#include "phi/transform/spectrum.hpp"
#include "phi/transform/waves.hpp"

namespace tarry::phi {

/// The eigenvalues of the second difference for one rank's modes, by axis.
using AxisEigenvalues = std::array<std::vector<double>, 3>;

/// The polynomial at a block of modes with these counts, which begins at mode `first`.
Spectrum spectrum_of(const BoxStructure::Unknown& unknown, const AxisEigenvalues& eigenvalues,
                     const Triple& count, std::size_t first);

/// The polynomial at one mode.
double symbol_at(const BoxStructure::Unknown& unknown, const std::array<double, 3>& eigenvalues);

/// The matrices of a group whose unknowns each have such a block of modes, one after another.
ModeBlocks blocks_of(const BoxStructure& structure, std::span<const std::size_t> group,
                     const AxisEigenvalues& eigenvalues, const Triple& count, std::size_t first);

/// The same where they each have the amplitudes of `waves`, with these wave numbers.
ModeBlocks blocks_of(const BoxStructure& structure, std::span<const std::size_t> group,
                     const AxisEigenvalues& eigenvalues, const Waves& waves,
                     const AxisEigenvalues& wave_numbers, std::size_t first);

}  // namespace tarry::phi
