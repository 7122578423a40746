// Every wave goes through FFTW's real Fourier transform, which has SIMD code where its sine and
// cosine transforms have none.

#include <fftw3.h>

#include <cmath>
#include <complex>
#include <numbers>
#include <type_traits>
#include <vector>

#include <tarry/error.hpp>

#include "core/array.hpp"
#include "core/log.hpp"
#include "phi/lines/line_transform.hpp"

namespace tarry::phi {
namespace {

struct DestroyPlan {
  void operator()(fftw_plan plan) const { fftw_destroy_plan(plan); }
};
using Plan = std::unique_ptr<std::remove_pointer_t<fftw_plan>, DestroyPlan>;

Plan checked(fftw_plan plan) {
  if (plan == nullptr) throw Error("FFTW could not plan a transform");
  return Plan(plan);
}

template <class T>
struct Line {
  T* data;
  std::ptrdiff_t step;
  T& operator[](std::ptrdiff_t i) const { return data[i * step]; }
  [[nodiscard]] Line reversed(std::ptrdiff_t size) const { return {&(*this)[size - 1], -step}; }
};

class FftwTransform final : public LineTransform {
 public:
  explicit FftwTransform(const WaveShape& shape)
      : shape_(shape),
        n_(shape.cells),
        period_(shape.wave == Wave::sine || shape.wave == Wave::cosine ? 2 * n_ : n_),
        signal_(period_),
        spectrum_(period_ + 2) {
    const fftw_iodim64 extent{period_, 1, 1};
    auto* spectrum = reinterpret_cast<fftw_complex*>(spectrum_.data());
    analyse_ = checked(fftw_plan_guru64_dft_r2c(1, &extent, 0, nullptr, signal_.data(), spectrum,
                                                FFTW_ESTIMATE | FFTW_DESTROY_INPUT));
    if (shape.wave != Wave::quarter) return;
    synthesise_ = checked(
        fftw_plan_guru64_dft_c2r(1, &extent, 0, nullptr, spectrum, signal_.data(), FFTW_ESTIMATE));
    const double angle = std::numbers::pi / (2 * static_cast<double>(n_));
    for (std::ptrdiff_t k = 0; 2 * k <= n_; ++k) {
      shifts_.push_back(std::polar(1.0, angle * static_cast<double>(k)));
    }
  }

  void run(Direction direction, Lines<const double> in, Lines<double> out,
           std::ptrdiff_t count) override {
    const bool forward = direction == Direction::to_modes;
    const auto norm = static_cast<double>(shape_.wave == Wave::hartley ? n_ : 2 * n_);
    const double scale = forward ? 1 : 1 / norm;
    log_fourier_flops(signal_.size(), count);
    for (std::ptrdiff_t line = 0; line < count; ++line) {
      const Line<const double> x{in.data + line * in.gap, in.step};
      const Line<double> y{out.data + line * out.gap, out.step};
      if (shape_.wave == Wave::sine) {
        sine(x, y, scale);
      } else if (shape_.wave == Wave::cosine) {
        cosine(x, y, scale);
      } else if (shape_.wave == Wave::hartley) {
        hartley(x, y, scale);
      } else if (forward) {
        to_quarter_waves(shape_.mirrored ? x.reversed(n_) : x, y);
      } else {
        from_quarter_waves(x, shape_.mirrored ? y.reversed(n_) : y, scale);
      }
    }
  }

 private:
  double& real(std::ptrdiff_t k) { return spectrum_[2 * k]; }
  double& imaginary(std::ptrdiff_t k) { return spectrum_[2 * k + 1]; }
  /// Even entries first, then odd ones in reverse: Makhoul's order for cosine transforms.
  double& dealt(std::ptrdiff_t i) { return signal_[i % 2 == 0 ? i / 2 : n_ - 1 - i / 2]; }

  void sine(Line<const double> x, Line<double> y, double scale) {
    signal_[0] = signal_[n_] = 0;
    for (std::ptrdiff_t i = 1; i < n_; ++i) signal_[i] = x[i - 1];
    for (std::ptrdiff_t i = 1; i < n_; ++i) signal_[n_ + i] = -signal_[n_ - i];
    fftw_execute(analyse_.get());
    for (std::ptrdiff_t k = 1; k < n_; ++k) y[k - 1] = -scale * imaginary(k);
  }

  void cosine(Line<const double> x, Line<double> y, double scale) {
    for (std::ptrdiff_t i = 0; i <= n_; ++i) signal_[i] = x[i];
    for (std::ptrdiff_t i = 1; i < n_; ++i) signal_[n_ + i] = signal_[n_ - i];
    fftw_execute(analyse_.get());
    for (std::ptrdiff_t k = 0; k <= n_; ++k) y[k] = scale * real(k);
  }

  void hartley(Line<const double> x, Line<double> y, double scale) {
    for (std::ptrdiff_t i = 0; i < n_; ++i) signal_[i] = x[i];
    fftw_execute(analyse_.get());
    y[0] = scale * real(0);
    for (std::ptrdiff_t k = 1; 2 * k <= n_; ++k) {
      y[k] = scale * (real(k) - imaginary(k));
      y[n_ - k] = scale * (real(k) + imaginary(k));
    }
  }

  /// The cosine transform of type III.
  void to_quarter_waves(Line<const double> x, Line<double> y) {
    real(0) = x[0];
    imaginary(0) = 0;
    for (std::ptrdiff_t k = 1; 2 * k <= n_; ++k) {
      real(k) = shifts_[k].real() * x[k] + shifts_[k].imag() * x[n_ - k];
      imaginary(k) = shifts_[k].imag() * x[k] - shifts_[k].real() * x[n_ - k];
    }
    fftw_execute(synthesise_.get());
    for (std::ptrdiff_t i = 0; i < n_; ++i) y[i] = dealt(i);
  }

  /// The cosine transform of type II.
  void from_quarter_waves(Line<const double> x, Line<double> y, double scale) {
    for (std::ptrdiff_t i = 0; i < n_; ++i) dealt(i) = 2 * scale * x[i];
    fftw_execute(analyse_.get());
    y[0] = real(0);
    for (std::ptrdiff_t k = 1; 2 * k <= n_; ++k) {
      y[k] = shifts_[k].real() * real(k) + shifts_[k].imag() * imaginary(k);
      y[n_ - k] = shifts_[k].imag() * real(k) - shifts_[k].real() * imaginary(k);
    }
  }

  WaveShape shape_;
  std::ptrdiff_t n_;
  std::ptrdiff_t period_;
  Array signal_;
  Array spectrum_;
  std::vector<std::complex<double>> shifts_;
  Plan analyse_;
  Plan synthesise_;
};

}  // namespace

std::unique_ptr<LineTransform> make_fftw_transform(const WaveShape& shape) {
  return std::make_unique<FftwTransform>(shape);
}

}  // namespace tarry::phi
