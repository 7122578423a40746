#pragma once

// Writes the sweeps of complex Fourier transforms into a program of the lane kernel.

#include <complex>
#include <functional>
#include <vector>

#include "phi/lines/lane_kernel.hpp"

namespace tarry::phi {

using Factor = std::complex<long double>;

/// A multiple of a slot.
struct Term {
  std::ptrdiff_t slot;
  Factor factor = 1;
};

/// exp(-2 pi i part / whole)
Phase turn(std::ptrdiff_t part, std::ptrdiff_t whole);

/// Whether `size` is a prime that is too large for butterflies.
bool has_own_convolution(std::ptrdiff_t size);

/// Appends a Fourier transform, and returns the slot in which it leaves each frequency. `size`
/// suits the lanes.
std::vector<std::ptrdiff_t> add_fourier(LaneProgram& program, std::ptrdiff_t first,
                                        std::ptrdiff_t size);

/// Appends the Fourier transform of a sequence whose length is an odd `prime`, and of which each
/// `entry` is a sum of terms. Returns the frequencies that it leaves in the slots from `target` on.
/// A `parity` of 1 or -1 says that the sequence is even or odd. It then finds only one of two
/// opposite frequencies, with half the work.
std::vector<std::ptrdiff_t> add_prime_fourier(
    LaneProgram& program, std::ptrdiff_t prime, int parity,
    const std::function<std::vector<Term>(std::ptrdiff_t)>& entry, std::ptrdiff_t target);

}  // namespace tarry::phi
