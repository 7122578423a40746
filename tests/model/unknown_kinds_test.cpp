// Complex and lumped unknowns, as far as reading a model goes.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <complex>
#include <string>
#include <utility>
#include <vector>

#include <tarry/error.hpp>

#include "model/model.hpp"
#include "model/model_file.hpp"
#include "support/scratch.hpp"
#include "support/thrown.hpp"

namespace tarry::model {
namespace {

class UnknownKinds : public test::InScratchFolder {
 protected:
  void SetUp() override {
    InScratchFolder::SetUp();
    put("m.toml", R"toml(complex = ["A"]
domain = { x = [0, 1], cells = 4 }
equations.A = "1i*lap(A)"
lumped.c = "mean(abs(A)) - c"
boundary.A.all.neumann = 0
history = { A = "1i*x", c = 1 }
time.end = 1
)toml");
  }

  Model read(const std::vector<std::string>& settings) {
    ModelFile file(world_, "m.toml");
    for (const std::string& setting : settings) file.set(setting);
    return read_model(file);
  }
};

TEST_F(UnknownKinds, ComplexFunctionsTakeTheirPrincipalValues) {
  using C = std::complex<double>;
  const C w(0.3, -1.1);
  for (const C z : {C(0.7, 0.4), C(-1.5, 0.2), C(-0.6, -2.5), C(-2, 0), C(0, 1)}) {
    for (const auto& [text, wanted] : std::vector<std::pair<std::string, C>>{
             {"z*w - 2/z + w/3", z * w - 2.0 / z + w / 3.0},
             {"-z^5 + z^-2 + z^0", 1.0 / (z * z) - z * z * z * z * z + 1.0},
             {"z^1.7 + z^w + 2^z", std::pow(z, 1.7) + std::pow(z, w) + std::pow(2.0, z)},
             {"exp(z) + 2*log(z) + 3*sqrt(z)",
              std::exp(z) + 2.0 * std::log(z) + 3.0 * std::sqrt(z)},
             {"sin(z) + 2*cos(z) + 3*tan(z)", std::sin(z) + 2.0 * std::cos(z) + 3.0 * std::tan(z)},
             {"sinh(z) + 2*cosh(z)", std::sinh(z) + 2.0 * std::cosh(z)},
             {"tanh(z) + tanh(z + 900)", std::tanh(z) + 1.0},
             {"conj(z) + abs(z) + 1e-1i*arg(z)", std::conj(z) + C(std::abs(z), 0.1 * std::arg(z))},
             {"if(real(z) > 0, w, imag(z))", z.real() > 0 ? w : z.imag()}}) {
      const Model model = read({fmt::format("parameters.z={} + {}*1i", z.real(), z.imag()),
                                "parameters.w=0.3 - 1.1i", "history.A=" + text});
      const auto part = [&](std::size_t i) {
        return model.graph.number(model.unknowns[i].history->id).value();
      };
      EXPECT_LT(std::abs(C(part(0), part(1)) - wanted), 1e-14 * (1 + std::abs(wanted)))
          << text << " at " << z;
    }
  }
}

TEST_F(UnknownKinds, AModelMayKeepTheNamesOfComplexFunctionsForItself) {
  const Model model = read({"define.real=3", "parameters.arg=2", "history.c=real*arg + arg(1)"});
  EXPECT_EQ(model.graph.number(model.unknowns[2].history->id), 6);
}

TEST_F(UnknownKinds, WhatHasNoMeaningIsRefusedByName) {
  for (const auto& [setting, part] : std::vector<std::pair<std::string, std::string>>{
           {"lumped.c=mean(A)", "lumped.c is complex"},
           {"observe.top=A(x = 1)", "observe.top is complex"},
           {"time.end=1i", "time.end is complex"},
           {"equations.A=if(A > 0, 1, 0)", "A > 0 cannot take a complex value"},
           {"equations.A=maximum(A)", "maximum(A) cannot take a complex value"},
           {"equations.A=floor(A)", "floor(A) cannot take a complex value"},
           {"equations.A=A(t - 1i)", "complex time"},
           {"equations.A=2j*A", "an imaginary number is 2i"},
           {"equations.A=i*A", "the imaginary unit is 1i"},
           {"history.A_re=1", "names a part of the complex A"},
           {"parameters.A_im=1", "reuses the name of equations.A"},
           {"lumped.c=abs(A)", "lumped.c differs from point to point"},
           {"history.c=x", "history.c differs from point to point"},
           {"events.kick={ at = 0.5, set.c = 'x' }", "set.c differs from point to point"},
           {"boundary.c.all.neumann=0", "a lumped unknown has no sides"}}) {
    const std::vector settings{setting};
    EXPECT_TRUE(test::holds(test::thrown<InputError>([&] { read(settings); }), part));
  }
}

}  // namespace
}  // namespace tarry::model
