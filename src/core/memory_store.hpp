#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/archive.hpp"

namespace tarry {

/// An archive in this rank's memory, for one object to go on where another has stopped.
class MemoryStore final : public Archive::Store {
 public:
  void begin_reading() { is_reading_ = true; }

  [[nodiscard]] bool is_reading() const override { return is_reading_; }
  [[nodiscard]] bool has(const std::string& name) const override {
    return numbers_.contains(name) || texts_.contains(name);
  }
  void numbers(const std::string& name, std::vector<double>& values) override;
  void text(const std::string& name, std::string& text) override;
  void states(const std::string& name, const Archive::Arrays& states, std::size_t width) override;
  bool shares(const std::string& name, const Archive::Arrays& arrays) override;
  [[nodiscard]] std::string file() const override { return "the run so far"; }

 private:
  bool is_reading_ = false;
  std::map<std::string, std::vector<double>> numbers_;
  std::map<std::string, std::string> texts_;
  std::map<std::string, std::vector<std::vector<double>>> arrays_;
};

}  // namespace tarry
