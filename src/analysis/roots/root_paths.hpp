#pragma once

#include <memory>
#include <vector>

#include "analysis/roots/root_search.hpp"

namespace tarry {

/// The roots near the axis at one value of a parameter, with their slopes in it.
class RootPaths {
 public:
  RootPaths() = default;
  /// Collective. `roots` are those of `system`, and `nudged` is the system at `value` + `nudge`, if
  /// it has one. A slope costs one factorisation.
  RootPaths(double value, const std::vector<FoundRoot>& roots, std::unique_ptr<DelaySystem> system,
            const DelaySystem* nudged, double nudge, const char* prefix);

  // These are collective. They compare each root's tangent with the root that `other` has for it,
  // and so bound how far its path bends between the two values.

  /// Whether each root stays on its side of the axis, or crosses it just once. With `is_end`, the
  /// branch stops at `other`, and a real root may race to zero there.
  [[nodiscard]] bool are_resolved(const RootPaths& other, bool is_end = false) const;
  /// Whether some root stays on the right all the way.
  [[nodiscard]] bool keep_unstable(const RootPaths& other) const;

 private:
  struct Path {
    Complex value;
    Complex slope;
    double noise;
    Mode mode;
  };
  enum class Course { stays, crosses, unknown };

  [[nodiscard]] Course course_of(const Path& path, const RootPaths& other) const;

  double value_ = 0;
  std::vector<Complex> roots_;
  std::vector<Path> paths_;
  std::unique_ptr<DelaySystem> system_;
  const char* prefix_ = nullptr;
};

}  // namespace tarry
