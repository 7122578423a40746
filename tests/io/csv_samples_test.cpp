#include "io/csv/samples.hpp"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <map>
#include <random>

#include <tarry/error.hpp>

#include "support/thrown.hpp"

namespace tarry {
namespace {

using namespace std::string_literals;

Samples read(const std::string& text, const std::string& column = "u",
             std::optional<char> decimal = {}) {
  return read_samples(text, "f.csv", {.columns = {column}, .decimal = decimal})[0];
}

std::string refusal(const std::string& text, const std::string& column = "u") {
  return test::thrown<InputError>([&] { read(text, column); });
}

TEST(CsvSamples, EverydayFormsGiveTheSameSamples) {
  for (const char* text : {
           "t,u\n-1,2.5\n0,-3\n",
           "\uFEFFt,u\r\n-1,2.5\r\n0,-3",
           "t,u\r-1,2.5\r0,-3\r",
           "t,u\r\r\n-1,2.5\r\r\n0,-3\r\r\n\x1A",
           "t;u\n-1;2,5\n0;-3\n",
           "sep=;\nt;u\n-1;2.5\n0;-3\n",
           "t\tu\n-1\t2,5\n0\t-3\n",
           "t|u\n-1|2.5\n0|-3\n",
           "   t     u\n  -1   2.5\n   0    -3 \n",
           "# t u\n-1.0e+00 2.5e+00\n# a remark\n0.0e+00 -3.0e+00\n",
           "\"t\",\"u\"\n\"-1\",\"2,5\"\n\"0\",\"-3\"\n",
           "t , u\n −1 ,\u00A0+2.5\n0, -0.3D1\n",
           "Values of u, by day\n\nTIME,U\n-1,2.5\n,\n0,-3\n,\n",
           "quantity,u\nt,u\n-1,2.5\n0,-3\n",
           "t,u,\n-1,2.5,\n0,-3,\n",
           "t,u\n-1,2.5,\n0,-3,\n",
           "\"Time\n(h)\",T,\"u\r\n(mM)\"\n-1,7,2.5\n0,8,-3\n",
           "min,T,u\n-1,7,2.5\n0,8,-3\n",
           ",min,u\n0,-1,2.5\n1,0,-3\n",
           "u,min\n2.5,-1\n-3,0\n",
           ",t,u\n0,0,-3\n1,-1,2.5\n",
           "u,day\n2.5,-1\n-3,0\n",
           "T,Time (s),u\n20,-1,2.5\n21,0,-3\n",
           "T,U\n-1,2.5\n0,-3\n",
           "T,U,NOTE\n-1,2.5,a\n0,-3,b\n",
           "T,DAY,U\n7,-1,2.5\n8,0,-3\n",
           "day u [mM]\n-1 2.5\n0 -3\n",
           "x,u,\n-1,2.5,\n0,-3,\n",
           "\uFEFF\"t\",\"u\"\n-1,2.5\n0,-3\n",
           "\uFEFF# t u\n-1 2.5\n0 -3\n",
           "\tt\tu\n0\t-1\t2.5\n1\t0\t-3\n",
           "t,u\ns,mV\n-1,2.5\n0,-3\n",
           "t,u\n[s],1\n-1,2.5\n0,-3\n",
           "t,u\n,mV\n,Avg\n-1,2.5\n0,-3\n",
           "t u\ns mol / L\n-1 2.5\n0 -3\n",
           "t (s),u (mM)\n-1,2.5\n0,-3\n",
           "t/s;u/(mol/L)\n-1;2,5\n0;-3\n",
           "t [s],u [\xB5M]\n-1,2.5\n0,-3\n",
           "# t [s]  u [mM]\n-1 2.5\n0 -3\n",
           "t (s) u (mM)\n-1 2.5\n0 -3\n",
           "u measured\nday u\n-1 2.5\n0 -3\n",
           "Time of u\nt u x\n-1 2.5 7\n0 -3 7\n",
           "t,u\n-2,NA\n-1,2.5\n0,-3\n1,\nmean,-0.25\nend of data\n",
           "t,u,note\n-1,2.5,5\" of rain\n0,-3,2\" more\n",
           "t,U,u\n-1,7,2.5\n0,7,-3\n",
           "t,note,u\n-1,\"a, \"\"b\"\"\nc\",2.5\n0,5\" of caf\xE9,-3\n",
       }) {
    SCOPED_TRACE(text);
    const Samples samples = read(text);
    EXPECT_EQ(samples.times, (std::vector{-1.0, 0.0}));
    EXPECT_EQ(samples.values, (std::vector{2.5, -3.0}));
  }
}

TEST(CsvSamples, TitlesMatchInAnyScriptAndLetterCase) {
  EXPECT_EQ(read("t\tΘ\r\n-1\t2\r\n0\t3\r\n", "θ").values, (std::vector{2.0, 3.0}));
  EXPECT_EQ(read("t,\"the \"\"peak\"\"\"\n-1,2\n0,3\n", "the \"peak\"").values[1], 3);
  EXPECT_EQ(read("t,U,u (mM)\n-1,7,2\n0,7,3\n").title, "u (mM)");
  EXPECT_EQ(read("t (s),T (K)\n-1,2\n0,3\n", "T").title, "T (K)");
  EXPECT_EQ(read("t [A] [B]\n-1 2 4\n0 3 5\n", "[B]").values[1], 5);
}

TEST(CsvSamples, NoColumnOfValuesServesAsTheTime) {
  const auto both = read_samples("u,v,x\n1,3,-1\n2,4,0\n", "f.csv", {.columns = {"v", "u"}});
  EXPECT_EQ(both[0].time_title, "x");
  EXPECT_EQ(both[0].values, (std::vector{3.0, 4.0}));
  EXPECT_EQ(both[1].values, (std::vector{1.0, 2.0}));
  EXPECT_TRUE(test::holds(refusal("t,u\n-1,1\n0,2\n", "T"), "'t' is the time"));
}

TEST(CsvSamples, TheUsualNamesOfTimeWinOverATemperature) {
  for (const std::string time : {"t",
                                 "t (s)",
                                 "t [d]",
                                 "t/h",
                                 "t_s",
                                 "t (-)",
                                 "Time",
                                 "TIME (a.u.)",
                                 "time_h",
                                 "Time..s.",
                                 "time in days",
                                 "Time, s",
                                 "Elapsed time",
                                 "day",
                                 "Days",
                                 "hours",
                                 "minutes",
                                 "Year",
                                 "week",
                                 "days after infection",
                                 "Zeit (s)",
                                 "Время",
                                 "T (s)",
                                 "timestamp"}) {
    for (const std::string other : {"T", "T (K)", "t (°C)", "T_min", "h", "sample", "t_air"}) {
      SCOPED_TRACE(time + " beside " + other);
      const Samples samples = read(other + ";" + time + ";u\n-9;-1;2\n9;0;3\n");
      EXPECT_EQ(samples.time_title, time);
      EXPECT_EQ(samples.times, (std::vector{-1.0, 0.0}));
    }
  }
  EXPECT_EQ(read("t,day,u\n°C,d,mM\n-9,-1,2\n9,0,3\n").time_title, "day");
  EXPECT_EQ(read("t,day,u\n-9,-1,2\n9,0,3\n").time_title, "t");
}

TEST(CsvSamples, AnUnclearTimeMustBeNamed) {
  for (const std::string titles :
       {"T,x", "a,x", ",x", "t,time", "Time (s),Time (h)", "day,hour", "day,t_min", "day,t",
        "dpi,min", "age,HR", "step,s", "min,max"}) {
    SCOPED_TRACE(titles);
    const std::string text = titles + ",u\n-9,-1,2\n9,0,3\n";
    EXPECT_TRUE(test::holds(refusal(text), "f.csv:1: the time may be"));
    const SampleRequest named{.columns = {"u"}, .time = titles.substr(titles.find(',') + 1)};
    EXPECT_EQ(read_samples(text, "f.csv", named)[0].times, (std::vector{-1.0, 0.0}));
  }
  EXPECT_TRUE(test::holds(refusal("T (°C),u\n-1,2\n0,3\n"), "name its column with time = "));
  EXPECT_THROW(read_samples("t,u\n-1,2\n0,3\n", "f.csv", {.columns = {"u"}, .time = "u"}),
               InputError);
}

TEST(CsvSamples, AUnitThatIsSpeltLikeTheColumnIsNoTitle) {
  for (const char* text :
       {"t,S\ns,mM\n-1,2\n0,3\n", "x,S\ns,mM\n-1,2\n0,3\n", "t,S\n-,S\n-1,2\n0,3\n"})
    EXPECT_EQ(read(text, "S").values, (std::vector{2.0, 3.0})) << text;
  EXPECT_EQ(read("V,time,x\nV,ms,m\n2,-1,7\n3,0,8\n", "V").time_title, "time");
}

/// Random gaps, against the stretch that a plain walk from the start finds.
TEST(CsvSamples, AHistoryIsTheUnbrokenStretchAroundTheStart) {
  const std::vector<std::string> gaps{"{},", "{},NA", "{},NaN", "{},#N/A", "{},-", "{}", "n/a,{}"};
  constexpr int earliest = -8;
  constexpr int latest = 4;
  std::mt19937 random(1);
  int refused = 0;
  constexpr int trials = 300;
  for (int trial = 0; trial < trials; ++trial) {
    const bool descends = trial % 2 == 1;
    std::string text = "t,u\n";
    std::map<int, int> line_of_gap;
    for (int row = 0; row <= latest - earliest; ++row) {
      const int t = descends ? latest - row : earliest + row;
      const bool is_gap = row > 0 && random() % 5 == 0;
      if (is_gap) line_of_gap[t] = row + 2;
      text += fmt::format(fmt::runtime(is_gap ? gaps[random() % gaps.size()] : "{},{}"), t, t * t);
      text += '\n';
    }
    SCOPED_TRACE(text);
    int first = 0;
    int last = 0;
    while (first > earliest && !line_of_gap.contains(first - 1)) --first;
    while (last < latest && !line_of_gap.contains(last + 1)) ++last;
    if (line_of_gap.contains(0) || first == last) {
      EXPECT_THROW(read(text), InputError);
      ++refused;
      continue;
    }
    const Samples samples = read(text);
    ASSERT_EQ(std::ssize(samples.times), last - first + 1);
    for (int t = first; t <= last; ++t) {
      EXPECT_EQ(samples.times[t - first], t);
      EXPECT_EQ(samples.values[t - first], t * t);
    }
    ASSERT_EQ(samples.gap_before.has_value(), first > earliest);
    if (first > earliest) {
      EXPECT_TRUE(
          test::holds(*samples.gap_before, fmt::format("f.csv:{}: ", line_of_gap[first - 1])));
    }
  }
  EXPECT_LT(refused, trials / 2);
}

TEST(CsvSamples, AGapInOneColumnLeavesTheOthersWhole) {
  const auto both =
      read_samples("t,u,v\n-3,1,1\n-2,,2\n-1,3,3\n0,4,4\n1,5,\n", "f.csv", {.columns = {"u", "v"}});
  EXPECT_EQ(both[0].values, (std::vector{3.0, 4.0, 5.0}));
  EXPECT_EQ(both[0].gap_before, "f.csv:3: the column 'u' is blank");
  EXPECT_EQ(both[1].values, (std::vector{1.0, 2.0, 3.0, 4.0}));
}

TEST(CsvSamples, AMarkThatMayGroupThousandsMustBeNamed) {
  const std::string text = "t\tu\n-1\t1,250\n0\t980\n";
  EXPECT_TRUE(
      test::holds(refusal(text), "f.csv:2: the ',' in 1,250 may mark decimals or thousands"));
  EXPECT_EQ(read(text, "u", ',').values[0], 1.25);
  EXPECT_EQ(read("t\tu\n-1\t1,250\n0\t0,980\n").values[0], 1.25);
  EXPECT_THROW(read("t;u\n-1;1.250\n0;980\n"), InputError);
  EXPECT_THROW(read(text, "u", '.'), InputError);
}

TEST(CsvSamples, FaultsAreRefusedWithTheirLine) {
  for (const auto& [text, message] : std::vector<std::pair<std::string, std::string>>{
           {"\r\n", "f.csv: the file is empty"},
           {"u\n1\n2\n", "f.csv: no row has the title 'u'"},
           {"t,u\n\"-1,000\",1\n-500,1\n-1,1\n", "f.csv:2: the ',' in -1,000 may mark decimals"},
           {"t,u\n", "f.csv:1: there must be two rows"},
           {"-1,1\n0,2\n", "f.csv:1: no row has the title 'u' beside a column of times; put a row"},
           {"t,u,u\n-1,1,2\n0,1,2\n", "f.csv:1: several columns"},
           {"t,u (mean),u (sd)\n-1,1,2\n0,1,2\n", "it may be 'u (mean)' or 'u (sd)'"},
           {"time,day,u\n12:00,-1,1\n12:00,0,1\n", "if another column is the time, name it"},
           {"t,u\n-2,1\n-1,1\n1,NA\n2,1\n", "f.csv:4: the column 'u' holds 'NA'"},
           {"t,u\n2024-01-01,1\n2024-01-02,1\n", "f.csv:2: the column 't' holds '2024-01-01'"},
           {"t,u\n-1,1\n0,NaN\n", "f.csv:3: the column 'u' holds 'NaN'"},
           {"t,u\n-1,1\n0,1e999\n", "f.csv:3: the column 'u' holds '1e999'"},
           {"t,u\n-1,1\n0,5%\n", "f.csv:3: the column 'u' holds '5%'"},
           {"t,u\n-1,1\n#N/A,1\n0,1\n", "f.csv:3: the column 't' holds '#N/A'"},
           {"t,u\n-1,1\n0,\x1B[2J\x9B\n", "holds '[2J\\x9B'"},
           {"t;u\n-1;1.234,5\n0;1\n", "thousands take no separator"},
           {"t;u\n-1,5;1\n0;1.5\n", "f.csv:3: '1.5' has another decimal mark"},
           {"t,u\n-1,1\n0,1,5\n", "f.csv:3: the row has 3 cells"},
           {"t,u,note\n-1,1,\n0,1,5,\n", "f.csv:3: the row has 4 cells"},
           {"t,u\n-1,1\n0\n", "f.csv:3: the row has 1 cell"},
           {"t,u\n-2,1\n0,1\n-1,1\n", "f.csv:4: the time -1 is out of order"},
           {"t,u\n-2,1\n0,1\n-2,1\n", "f.csv:4: the time -2 is repeated"},
           {"t,u,note\n-2,1,\"a\nb\"\n-1,,\n", "f.csv:4: the column 'u' is blank"},
           {"t,u,note\n-2,1,\"a\n-1,1,b\n0,1,c\n", "f.csv:2: a cell opens a quote"},
           {"t,u,note\n-2,1,\"a\n-1,1,\"b\n0,1,c\n", "f.csv:2: a cell opens a quote"},
           {"PK\x03\x04\0\0\x9C"s, "the file is not text in UTF-8"},
           {"\xFF\xFEt\0,\0u\0\n\0"s, "the file is not text in UTF-8"},
           {"t,u" + std::string(100000, ',') + "\n", "f.csv:1: the row has more than 100000 cells"},
       }) {
    EXPECT_TRUE(test::holds(refusal(text), message));
  }
}

}  // namespace
}  // namespace tarry
