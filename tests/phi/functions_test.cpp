#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "phi/functions.hpp"
#include "phi/systems.hpp"
#include "phi/transform/spectrum.hpp"
#include "support/worse.hpp"

namespace tarry::test {
namespace {

using namespace phi;  // NOLINT(google-build-using-namespace)

/// phi_j of every eigenvalue, found while phi_highest is also wanted.
Values phi_of(Spectrum& spectrum, std::size_t size, int j, int highest) {
  const Values ones(size, 1.0);
  const Values zeros(size, 0.0);
  std::array terms{PhiTerm{{}, ones.data()}, PhiTerm{{}, zeros.data()}};
  terms[0].weights[j] = terms[1].weights[highest] = 1;
  Values out(size, NAN);
  Combination combination;
  combination.assign(terms, nullptr, out.data());
  spectrum.apply(1, combination);
  return out;
}

double relative_error(double value, long double exact) {
  return std::isfinite(value) ? static_cast<double>(std::abs(value / exact - 1)) : INFINITY;
}

}  // namespace

TEST(PhiFunctions, AreAccurateAtEveryArgumentAndOrder) {
  Values z{0, 1e-300, -1e-300, 700, -599};
  for (int k = -600; k <= 600; ++k) z.push_back(k / 100.0);
  for (int k = -170; k < 27; ++k) z.push_back(std::pow(10, k / 10.0));
  for (int k = -170; k < 150; ++k) z.push_back(-std::pow(10, k / 10.0));
  for (int j = 0; j <= max_phi; ++j) {
    std::vector<long double> exact;
    for (const double argument : z) exact.push_back(exact_phi(j, argument));
    for (int highest = j; highest <= max_phi; ++highest) {
      std::vector<Values> results(1);
      for (const double argument : z) results[0].push_back(phi_values(argument, highest)[j]);
      for (const Width width : widths()) {
        Spectrum spectrum(0, z, Values{0}, width);
        results.push_back(phi_of(spectrum, z.size(), j, highest));
      }
      double worst = 0;
      for (const Values& values : results) {
        for (std::size_t i = 0; i < z.size(); ++i) {
          const bool flushed = j == 0 && z[i] < least_exponent;
          worst =
              worse(worst, relative_error(values[i] + (flushed ? 1 : 0), flushed ? 1 : exact[i]));
        }
      }
      EXPECT_LT(worst, 1e-14) << "phi_" << j << " of " << highest;
    }
  }
}

TEST(PhiFunctions, SurviveFactorsThatOverflowOrVanish) {
  // The sums are exact, so the only errors are those of the functions.
  for (const double extreme : {3.0, 90.0, 800.0}) {
    const Values along{0, -0.25, -2, -extreme, -extreme - 1, -500, -650};
    const Values across{-0.5, extreme - 200, extreme, -400};
    Spectrum spectrum(0, along, across);
    for (const int j : {0, 1, max_phi}) {
      const Values values = phi_of(spectrum, along.size() * across.size(), j, max_phi);
      for (std::size_t i = 0; i < values.size(); ++i) {
        const double z = along[i % along.size()] + across[i / along.size()];
        if (z > 710) {
          EXPECT_FALSE(std::isfinite(values[i]));
        } else if (j == 0 && z < least_exponent) {
          EXPECT_EQ(values[i], 0);
        } else {
          EXPECT_LT(relative_error(values[i], exact_phi(j, z)), 1e-14) << j << " at " << z;
        }
      }
    }
  }
}

}  // namespace tarry::test
