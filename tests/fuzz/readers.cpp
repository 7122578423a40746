// A libFuzzer target. It reads each input as an expression, a model, a CSV file and a mesh. A
// reader may refuse with an InputError; any other exception, or a broken promise, is a finding.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <stdexcept>

#include <tarry/error.hpp>
#include <tarry/session.hpp>

#include "io/csv/samples.hpp"
#include "model/model_file.hpp"
#include "model/scope.hpp"
#include "model/toml.hpp"
#include "space/mesh/coarse_mesh.hpp"
#include "space/mesh/gmsh.hpp"

namespace tarry::model {
namespace {

void require(bool holds, const std::string& promise) {
  if (!holds) throw std::logic_error("broken: " + promise);
}

void read_as_expression(const std::string& text) {
  static const Value names = parse_toml(
      "equations = { u = 0, v = 0 }\nparameters = { tau = 1 }\n"
      "define = { d = 'u*v(t - tau) + x' }",
      "names");
  Model model;
  model.box.dimension = 2;
  model.box.periodic = {true, false, false};
  model.box.length = {1, 1, 0};
  Scope scope(model, names, Use::derivatives);
  scope.read_defines();
  Value entry;
  entry.kind = Value::Kind::text;
  entry.text = text;
  require(!model.spell(scope.formula(entry).id).empty(), "an expression can be printed");
}

/// The fuzzer must keep to its own folder.
bool names_a_path(const Value& value) {
  const bool is_path = value.key == "file" || value.key == "mesh" || value.key == "run";
  return (is_path && value.text != "past.csv") || std::ranges::any_of(value.items, names_a_path);
}

void read_as_model(const std::string& text) {
  std::filesystem::remove("model.toml");  // Overwriting would wait for the disk.
  std::ofstream("model.toml", std::ios::binary) << text;
  const ModelFile file(Comm(MPI_COMM_SELF), "model.toml");
  if (names_a_path(file.document())) return;
  const Model model = read_model(file);
  require(model.end > model.start, "a run has a length");
  const std::string written = to_toml(file.document());
  try {
    require(to_toml(parse_toml(written, "written")) == written, "a model is written as it is read");
  } catch (const InputError& error) {
    require(false, std::string("a model that was written can be read: ") + error.what());
  }
}

void read_as_csv(const std::string& text) {
  const Samples samples = read_samples(text, "past.csv", {.columns = {"u"}})[0];
  const auto is_finite = [](double value) { return std::isfinite(value); };
  require(samples.times.size() > 1 && samples.values.size() == samples.times.size(),
          "each of two times or more has a value");
  require(std::ranges::adjacent_find(samples.times, std::greater_equal()) == samples.times.end(),
          "times ascend");
  require(std::ranges::all_of(samples.times, is_finite) &&
              std::ranges::all_of(samples.values, is_finite),
          "samples are finite");
}

void read_as_mesh(const std::string& text) {
  const mesh::CoarseMesh coarse = mesh::checked_mesh(mesh::parse_gmsh(text, "m.msh"), "m.msh");
  const auto is_vertex = [&](int index) { return index >= 0 && index < coarse.summary.vertices; };
  for (const mesh::Corners& cell : coarse.cells) {
    require(std::ranges::all_of(std::span(cell).first(coarse.summary.dimension + 1), is_vertex),
            "the corners of a cell are vertices");
  }
  for (const mesh::CoarseMesh::Facet& facet : coarse.boundary)
    require(facet.side < std::ssize(coarse.sides), "a facet lies on a side");
  require(std::isnormal(coarse.summary.cell_size), "the cells have a size");
}

}  // namespace
}  // namespace tarry::model

// NOLINTBEGIN(readability-identifier-naming): libFuzzer's names
extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** argv) {
  static const tarry::Session session(1, *argv);
  std::ofstream("past.csv") << "t,u\n-2,1\n-1,2\n0,1\n";
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace tarry::model;
  const std::string text(data, data + size);
  for (const auto read : {read_as_expression, read_as_model, read_as_csv, read_as_mesh}) {
    try {
      read(text);
    } catch (const tarry::InputError& error) {
      require(*error.what() != '\0', "a refusal has a message");
    }
  }
  return 0;
}
// NOLINTEND(readability-identifier-naming)
