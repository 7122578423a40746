#pragma once

#include <map>
#include <tuple>
#include <vector>

#include "core/array.hpp"
#include "model/model.hpp"
#include "space/sampling.hpp"
#include "state/state_layout.hpp"

namespace tarry::model {

class PairStore;

/// Collective. @throws InputError if it is too large for the memory or for PETSc.
std::shared_ptr<const Domain> make_domain(const Comm& comm, Model& model);

/// A model on its grid or mesh: what all the programs made from it share.
class Discretisation {
 public:
  /// Collective. It makes the model's `domain`, unless that is given.
  /// @throws InputError as `make_domain` does, or if a probe lies outside the domain.
  Discretisation(const Comm& comm, Model model, std::shared_ptr<const Domain> domain = nullptr);
  Discretisation(const Discretisation&) = delete;
  Discretisation& operator=(const Discretisation&) = delete;

  [[nodiscard]] Model& model() { return model_; }
  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] const Domain& domain() const { return *domain_; }
  [[nodiscard]] std::shared_ptr<const Domain> shared_domain() const { return domain_; }
  /// It names points through this object, which must outlive any copy that is asked for a name.
  [[nodiscard]] const StateLayout& layout() const { return layout_; }
  [[nodiscard]] std::size_t unknowns() const { return model_.unknowns.size(); }
  [[nodiscard]] std::size_t state_size() const { return layout_.size(); }

  /// Collective. The values of a `coordinate` or `random` leaf, computed when first asked for.
  const double* leaf_field(expr::Id leaf);
  /// Collective. The one that a `probe` node with this index reads.
  const Probe& probe(int index);

  /// For a flux along `axis` of `domain`, which is its own or the twin. Null unless `coefficient`
  /// jumps in space.
  const Layers* layers(const Domain& domain, int axis, expr::Id coefficient);

  /// The expressions that its programs write out, as far as those may read the past.
  std::vector<expr::Id>& outputs() { return outputs_; }

  /// What the integrals over a second point share.
  PairStore& pairs();

  /// The value of an integral's variable, for the programs of its integrand.
  double& variable(int index) { return variables_[index]; }

  /// The local points of one unknown that one side fixes. Every rank lists the same sides.
  struct FixedSide {
    std::size_t unknown;
    int side;
    std::vector<std::size_t> points;
  };
  [[nodiscard]] const std::vector<FixedSide>& fixed_sides() const { return fixed_sides_; }

  /// "x = 0.5, y = 1"
  [[nodiscard]] std::string name_position(const Position& position) const;

 private:
  [[nodiscard]] StateLayout::Points points() const;
  /// Returns their entries.
  std::vector<std::size_t> find_fixed_sides();

  Model model_;
  std::shared_ptr<const Domain> domain_;
  std::map<int, Probe> probes_;
  std::map<expr::Id, Array> leaf_fields_;
  std::map<std::tuple<const Domain*, int, std::vector<expr::Id>>, Layers> layers_;
  std::map<int, double> variables_;
  std::vector<expr::Id> outputs_;
  std::shared_ptr<PairStore> pairs_;
  std::vector<FixedSide> fixed_sides_;
  StateLayout layout_;
};

}  // namespace tarry::model
