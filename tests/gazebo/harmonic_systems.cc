// A Gazebo Classic system plugin that does the work of Gazebo Harmonic's DiffDrive, VelocityControl and
// OdometryPublisher, as the world's own Harmonic tags configure them, and reports every contact.
//
// It runs in step with a peer on the socket that is its standard input. After each period it writes
//   odometry TOPIC FRAME CHILD_FRAME X Y YAW FORWARD LEFT TURN     for each OdometryPublisher
//   contact MODEL MODEL                                            for each pair that touched
//   clock NANOSECONDS
// and then reads "twist TOPIC FORWARD LEFT TURN" lines until "step".

#include <unistd.h>

#include <gazebo/gazebo.hh>
#include <gazebo/physics/physics.hh>

#include <cmath>
#include <functional>
#include <iomanip>
#include <iostream>
#include <map>
#include <set>
#include <sstream>
#include <string>
#include <vector>

namespace {

using gazebo::physics::ModelPtr;

struct Twist {
  double forward = 0, left = 0, turn = 0;
};

struct Drive {
  std::function<void(const Twist &)> apply;
  Twist command;
};

struct Odometer {
  ModelPtr model;
  std::string topic, frame, child_frame;
};

[[noreturn]] void Fail(const std::string &message) {
  std::cerr << "harmonic_systems: " << message << std::endl;
  _exit(1);
}

template <typename Value>
Value Setting(const sdf::ElementPtr &plugin, const std::string &key) {
  if (!plugin->HasElement(key)) Fail("a plugin has no <" + key + ">");
  return plugin->Get<Value>(key);
}

Drive DiffDrive(const ModelPtr &model, const sdf::ElementPtr &plugin) {
  const auto motor = [&](const std::string &key) {
    const auto joint = model->GetJoint(Setting<std::string>(plugin, key));
    if (!joint) Fail(model->GetName() + " has no joint for <" + key + ">");
    joint->SetParam("fmax", 0, joint->GetEffortLimit(0));
    return joint;
  };
  const auto left = motor("left_joint"), right = motor("right_joint");
  const auto half_track = Setting<double>(plugin, "wheel_separation") / 2;
  const auto radius = Setting<double>(plugin, "wheel_radius");
  return {[=](const Twist &twist) {
            left->SetParam("vel", 0, (twist.forward - twist.turn * half_track) / radius);
            right->SetParam("vel", 0, (twist.forward + twist.turn * half_track) / radius);
          },
          {}};
}

Drive VelocityControl(const ModelPtr &model) {
  return {[=](const Twist &twist) {
            const auto attitude = model->WorldPose().Rot();
            model->SetLinearVel(attitude * ignition::math::Vector3d(twist.forward, twist.left, 0));
            model->SetAngularVel(attitude * ignition::math::Vector3d(0, 0, twist.turn));
          },
          {}};
}

class HarmonicSystems : public gazebo::SystemPlugin {
 public:
  void Load(int, char **) override {
    using gazebo::event::Events;
    before_ = Events::ConnectWorldUpdateBegin([this](const gazebo::common::UpdateInfo &) {
      if (!world_) Configure();
      for (const auto &entry : drives_) entry.second.apply(entry.second.command);
    });
    after_ = Events::ConnectWorldUpdateEnd([this] {
      NoteContacts();
      if (++steps_ % steps_per_period_ != 0) return;
      Report();
      AwaitCommands();
    });
  }

 private:
  void Configure() {
    world_ = gazebo::physics::get_world();
    const auto physics = world_->Physics();
    // Without this Classic discards the contacts to which nothing subscribes.
    physics->GetContactManager()->SetNeverDropContacts(true);
    physics->SetRealTimeUpdateRate(0);  // the peer sets the pace
    for (const auto &model : world_->Models()) {
      const auto description = model->GetSDF();
      if (!description->HasElement("plugin")) continue;
      for (auto plugin = description->GetElement("plugin"); plugin; plugin = plugin->GetNextElement("plugin")) {
        AddSystem(model, plugin);
      }
    }
  }

  void AddSystem(const ModelPtr &model, const sdf::ElementPtr &plugin) {
    const auto text = [&](const std::string &key) { return Setting<std::string>(plugin, key); };
    const auto is = [&](const std::string &file, const std::string &name) {
      return plugin->GetAttribute("filename")->GetAsString() == "gz-sim-" + file + "-system" &&
             plugin->GetAttribute("name")->GetAsString() == "gz::sim::systems::" + name;
    };
    if (is("diff-drive", "DiffDrive")) {
      drives_[text("topic")] = DiffDrive(model, plugin);
    } else if (is("velocity-control", "VelocityControl")) {
      drives_[text("topic")] = VelocityControl(model);
    } else if (is("odometry-publisher", "OdometryPublisher")) {
      odometers_.push_back({model, text("odom_topic"), text("odom_frame"), text("robot_base_frame")});
      const auto period = 1 / Setting<double>(plugin, "odom_publish_frequency");
      steps_per_period_ = std::lround(period / world_->Physics()->GetMaxStepSize());
    } else {
      Fail(model->GetName() + " names a system that Harmonic lacks or that has no stand-in");
    }
  }

  void NoteContacts() {
    const auto *manager = world_->Physics()->GetContactManager();
    for (unsigned index = 0; index < manager->GetContactCount(); ++index) {
      const auto *contact = manager->GetContact(index);
      contacts_.emplace(contact->collision1->GetModel()->GetName(), contact->collision2->GetModel()->GetName());
    }
  }

  void Report() {
    std::ostringstream report;
    report << std::setprecision(12);
    for (const auto &[model, topic, frame, child_frame] : odometers_) {
      const auto pose = model->WorldPose();
      const auto velocity = model->RelativeLinearVel();
      report << "odometry " << topic << ' ' << frame << ' ' << child_frame << ' ' << pose.Pos().X() << ' '
             << pose.Pos().Y() << ' ' << pose.Rot().Yaw() << ' ' << velocity.X() << ' ' << velocity.Y() << ' '
             << model->RelativeAngularVel().Z() << '\n';
    }
    for (const auto &[first, second] : contacts_) report << "contact " << first << ' ' << second << '\n';
    contacts_.clear();
    const auto time = world_->SimTime();
    report << "clock " << time.sec * 1'000'000'000LL + time.nsec << '\n';
    if (dprintf(STDIN_FILENO, "%s", report.str().c_str()) < 0) _exit(0);
  }

  void AwaitCommands() {
    for (std::string word; std::cin >> word;) {
      if (word == "step") return;
      std::string topic;
      Twist twist;
      std::cin >> topic >> twist.forward >> twist.left >> twist.turn;
      const auto drive = drives_.find(topic);
      if (word != "twist" || drive == drives_.end()) Fail("nothing takes a " + word + " on " + topic);
      drive->second.command = twist;
    }
    _exit(0);  // the peer has gone, and no server may outlive it
  }

  gazebo::event::ConnectionPtr before_, after_;
  gazebo::physics::WorldPtr world_;
  std::map<std::string, Drive> drives_;
  std::vector<Odometer> odometers_;
  std::set<std::pair<std::string, std::string>> contacts_;
  long steps_ = 0, steps_per_period_ = 1;
};

}  // namespace

namespace gazebo {
GZ_REGISTER_SYSTEM_PLUGIN(HarmonicSystems)
}
