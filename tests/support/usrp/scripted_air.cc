#include "scripted_air.h"

#include <algorithm>
#include <fstream>
#include <random>
#include <sstream>
#include <stdexcept>
#include <thread>

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

namespace test_radio
{
namespace
{

using seconds = std::chrono::duration<double>;

constexpr double DEFAULT_FILE_GAIN_DB = 40;

host_clock::duration span(double length_s)
{
    return std::chrono::duration_cast<host_clock::duration>(seconds(length_s));
}

bench &bench_for(const arguments &args)
{
    static std::map<std::string, bench *> mapped;
    static std::map<std::string, bench> own;
    std::string path = text(args, "bench");
    if (path.empty())
        return own[text(args, "faults")];
    if (!mapped[path]) {
        int file = open(path.c_str(), O_RDWR | O_CREAT, 0600);
        if (file < 0 || ftruncate(file, sizeof(bench)) != 0)
            throw std::runtime_error("the test radio cannot write " + path);
        mapped[path] = static_cast<bench *>(
            mmap(nullptr, sizeof(bench), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0));
        close(file);
    }
    return *mapped[path];
}

std::vector<int16_t> noise()
{
    std::mt19937 random(1);
    std::normal_distribution<float> normal(0, 5);
    std::vector<int16_t> values(1 << 17);
    for (int16_t &value : values)
        value = static_cast<int16_t>(std::lround(normal(random)));
    return values;
}

std::vector<int16_t> load(const std::string &path)
{
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    std::vector<int16_t> values(file ? file.tellg() / 4 * 2 : 0);
    file.seekg(0).read(reinterpret_cast<char *>(values.data()), 2 * values.size());
    return values;
}

float amplitude(double dbfs)
{
    return 32768 * std::pow(10, dbfs / 20);
}

} // namespace

std::string text(const arguments &args, const std::string &key, const std::string &usual)
{
    return args.count(key) ? args.at(key) : usual;
}

double number(const arguments &args, const std::string &key, double usual)
{
    return args.count(key) ? std::stod(args.at(key)) : usual;
}

std::vector<std::string> split(const std::string &list)
{
    std::vector<std::string> parts;
    std::istringstream stream(list);
    for (std::string part; std::getline(stream, part, '/');)
        parts.push_back(part);
    return parts;
}

bool is_present(const arguments &args)
{
    return !args.count("absent") && host_clock::now() >= bench_for(args).back_at;
}

arguments from_environment()
{
    arguments args;
    const char *given = std::getenv("ROOMTAIL_TEST_RADIO");
    std::istringstream stream(given ? given : "");
    for (std::string key, value;
         std::getline(stream, key, '=') && std::getline(stream, value, ',');)
        args[key] = value;
    return args;
}

int16_t rounded(int16_t value, int bits)
{
    int shift = 16 - bits;
    return static_cast<int16_t>(
        std::min((value + (1 << shift) / 2) >> shift, (1 << (bits - 1)) - 1));
}

scripted_air::scripted_air(arguments given)
    : args(std::move(given)), kept(bench_for(args)), opened_at(kept.position),
      pace(number(args, "pace", 1))
{
    for (const std::string &part : split(text(args, "faults"))) {
        size_t at = part.find('@'), colon = part.find(':'), times = part.find('x', colon);
        if (at == std::string::npos || colon == std::string::npos)
            throw std::invalid_argument("the fault '" + part + "' is not KIND@SAMPLE:AMOUNT");
        long long sample = std::llround(std::stod(part.substr(at + 1, colon - at - 1)));
        double amount = std::stod(part.substr(colon + 1, times - colon - 1));
        int count = times == std::string::npos ? 1 : std::stoi(part.substr(times + 1));
        for (int n = 0; n < count; n++)
            faults.push_back(
                {part.substr(0, at), sample + n * (sample + std::llround(amount)), amount});
    }
    std::string all;
    for (const auto &[key, value] : args)
        all.append(key).append("=").append(value).append(",");
    note("args", all);
    note("process", getpid());
    std::this_thread::sleep_for(seconds(number(args, "open_s", 0)));
}

void scripted_air::note(const std::string &name, const std::string &value) const
{
    if (args.count("log"))
        std::ofstream(args.at("log"), std::ios::app) << name + ' ' + value + '\n';
}

void scripted_air::note(const std::string &name, double value) const
{
    note(name, std::to_string(value));
}

bool scripted_air::flowing() const
{
    return streaming && !stalled && !hung && !unplugged;
}

void scripted_air::check_plug() const
{
    if (unplugged)
        throw std::runtime_error("usb rx6 transfer status: LIBUSB_TRANSFER_NO_DEVICE");
}

void scripted_air::set_streaming(bool on)
{
    check_plug();
    streaming = on;
    stalled = stalled && !on;
    restarted = restarted || on;
}

scripted_air::event scripted_air::suffer(const fault &next)
{
    if (next.kind == "unplug" || next.kind == "abort") {
        unplugged = true;
        kept.back_at = host_clock::now() + span(next.amount);
    } else if (next.kind == "pace") {
        pace = next.amount;
        restarted = true;
    } else {
        skip(std::llround(next.amount));
    }
    if (next.kind == "abort") {
        rlimit no_core{0, 0};
        setrlimit(RLIMIT_CORE, &no_core);
        std::thread([this] { check_plug(); }).join();
    }
    while (next.kind == "freeze")
        pause();
    stalled = next.kind == "stall";
    hung = next.kind == "hang";
    if (next.kind == "overflow" || next.kind == "drop")
        return next.kind == "drop" ? DROP : OVERFLOW;
    if (next.kind != "skip" && next.kind != "pace" && flowing())
        throw std::invalid_argument("the test radio has no fault '" + next.kind + "'");
    return NONE;
}

scripted_air::event scripted_air::await(double timeout_s)
{
    event came = NONE;
    while (came == NONE && flowing() && kept.faults_done < faults.size() &&
           faults[kept.faults_done].sample <= kept.position)
        came = suffer(faults[kept.faults_done++]);
    check_plug();
    if (flowing())
        return came;
    std::this_thread::sleep_for(seconds(streaming ? timeout_s : timeout_s / 20));
    return TIMEOUT;
}

void scripted_air::amplify(std::vector<int16_t> &samples) const
{
    float factor = std::pow(10, (gain_db - number(args, "file_gain", DEFAULT_FILE_GAIN_DB)) / 20);
    float top = amplitude(number(args, "ceiling", 0)),
          dc = amplitude(number(args, "dc", -INFINITY));
    float own = amplitude(number(args, "floor", -INFINITY)) / std::sqrt(2.0F);
    std::mt19937 random(2);
    static std::vector<float> normals; // kept, since the automatic gain tries many gains
    static std::mt19937 own_random(2);
    for (std::normal_distribution<float> normal; own > 0 && normals.size() < samples.size();)
        normals.push_back(normal(own_random));
    const float *normal = normals.data();
    if (factor != 1 || top < 32768 || dc > 0 || own > 0)
        for (int16_t &value : samples) {
            float level =
                std::clamp(value * factor + dc + (own > 0 ? own * *normal++ : 0), -top, top - 1);
            value = static_cast<int16_t>(level + std::copysign(0.499F, level));
        }
    std::uniform_real_distribution<float> splatter(-amplitude(-20), amplitude(-20));
    if (gain_db > number(args, "overload", INFINITY))
        std::generate_n(samples.begin(), std::min<size_t>(samples.size(), 8000),
                        [&] { return static_cast<int16_t>(splatter(random)); });
}

void scripted_air::follow_settings()
{
    double frequency_hz = rf_hz - dsp_hz;
    if (frequency_hz == loaded_hz && gain_db == loaded_gain_db)
        return;
    loaded_hz = frequency_hz;
    loaded_gain_db = gain_db;
    std::string name = "/" + std::to_string(std::lround(frequency_hz / 1e6)) + ".ci16";
    values = load(args.count("air") ? args.at("air") + name : text(args, "file"));
    if (values.empty() && args.count("file"))
        throw std::runtime_error("the test radio cannot read " + args.at("file"));
    static const std::vector<int16_t> plain_noise = noise();
    silence = plain_noise;
    if (values.empty())
        values = silence;
    amplify(values);
    amplify(silence);
}

const std::vector<int16_t> &scripted_air::read(size_t most)
{
    size_t count = most;
    if (kept.faults_done < faults.size())
        count = std::min<size_t>(count, faults[kept.faults_done].sample - kept.position);
    follow_settings();
    const auto &loop = kept.position < number(args, "silent_until", 0) ? silence : values;
    out.resize(2 * count);
    for (size_t done = 0; done < out.size();) {
        size_t from = (2 * kept.position + done) % loop.size();
        size_t size = std::min(out.size() - done, loop.size() - from);
        std::copy_n(&loop[from], size, &out[done]);
        done += size;
    }
    skip(static_cast<long long>(count));
    keep_pace(count);
    return out;
}

long long scripted_air::ticks() const
{
    return kept.position - opened_at;
}

void scripted_air::skip(long long count)
{
    kept.position += count;
}

void scripted_air::keep_pace(size_t count)
{
    if (pace <= 0)
        return;
    if (restarted.exchange(false))
        due = host_clock::now();
    due += span(count / rate_hz / pace);
    while (streaming && host_clock::now() < due)
        std::this_thread::sleep_until(std::min(due, host_clock::now() + span(0.01)));
}

} // namespace test_radio
