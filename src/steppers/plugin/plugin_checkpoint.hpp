#pragma once

#include <set>
#include <string>
#include <vector>

#include <tarry/plugin.hpp>

#include "core/archive.hpp"

namespace tarry {

class ModalCalls;
class Step;

/// What a plug-in sees of an `Archive`.
class PluginCheckpoint final : public plugin::Checkpoint {
 public:
  /// `modal` is null for a method with no exponent.
  PluginCheckpoint(std::string method, Archive archive, const Step& step, ModalCalls* modal);

  [[nodiscard]] bool is_reading() const override { return archive_.is_reading(); }
  void number(const std::string& name, double& value) override;
  void numbers(const std::string& name, std::vector<double>& values) override;
  void state(const std::string& name, std::vector<double>& state) override;
  void modes(const std::string& name, std::vector<double>& modes) override;

  /// False if the method has asked for something that was not stored.
  [[nodiscard]] bool is_whole() const { return is_whole_; }

 private:
  [[noreturn]] void refuse(const std::string& name, const std::string& cause) const;
  /// Returns whether the value can be transferred.
  bool claim(const std::string& kind, const std::string& name);
  /// Returns whether the vector has entries to transfer, and gives it `size` of them on reading.
  bool claim_vector(const std::string& kind, const std::string& name, std::vector<double>& vector,
                    std::size_t size);

  std::string method_;
  Archive archive_;
  const Step& step_;
  ModalCalls* modal_;
  std::set<std::string> names_;
  bool is_whole_ = true;
};

}  // namespace tarry
