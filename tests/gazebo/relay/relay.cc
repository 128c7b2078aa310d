// Carries Gazebo's messages as lines of JSON, since conda-forge's Harmonic has no Python module for its topics.
//
// It reads these lines, and ends when there are no more:
//   subscribe TOPIC TYPE        each message of that type is then written as TOPIC JSON
//   advertise TOPIC TYPE
//   publish TOPIC TYPE JSON
//   control SERVICE TYPE JSON   sends a world a WorldControl, and waits until it has been taken

#include <iostream>
#include <map>
#include <mutex>
#include <string>

#include <google/protobuf/util/json_util.h>
#include <gz/msgs/boolean.pb.h>
#include <gz/msgs/world_control.pb.h>
#include <gz/msgs/Factory.hh>
#include <gz/transport/Node.hh>

namespace {

// How long a service has to appear and answer, in milliseconds.
constexpr unsigned kPatience = 60000;

void Write(const char *bytes, size_t size, const gz::transport::MessageInfo &info) {
  static std::mutex output;
  const auto message = gz::msgs::Factory::New(info.Type());
  std::string json;
  if (message && message->ParseFromArray(bytes, static_cast<int>(size)) &&
      google::protobuf::util::MessageToJsonString(*message, &json).ok()) {
    const std::lock_guard lock(output);
    std::cout << info.Topic() << ' ' << json << std::endl;
  }
}

class Relay {
 public:
  bool Obey(const std::string &verb, const std::string &name, const std::string &type, const std::string &json) {
    if (verb == "subscribe") return node_.SubscribeRaw(name, Write, type);
    if (verb == "advertise") return publishers_[name] = node_.Advertise(name, type);
    const auto message = gz::msgs::Factory::New(type);
    if (!message || !google::protobuf::util::JsonStringToMessage(json, message.get()).ok()) return false;
    if (verb == "publish") return publishers_[name].Publish(*message);
    const auto *control = dynamic_cast<const gz::msgs::WorldControl *>(message.get());
    gz::msgs::Boolean answer;
    bool served = false;
    return verb == "control" && control && node_.Request(name, *control, kPatience, answer, served) && served;
  }

 private:
  gz::transport::Node node_;
  std::map<std::string, gz::transport::Node::Publisher> publishers_;
};

}  // namespace

int main() {
  // Or reading would flush the output while another thread writes to it.
  std::cin.tie(nullptr);
  Relay relay;
  for (std::string verb, name, type, json; std::getline(std::cin >> verb >> name >> type, json);) {
    if (!relay.Obey(verb, name, type, json)) {
      std::cerr << "could not " << verb << ' ' << name << ' ' << type << json << '\n';
      return 1;
    }
  }
}
