//! Which sections of the parameter files are a node's.

use super::Parameters;
use crate::ros::qos::Overrides;
use crate::ros::rcl::Section;

impl Parameters {
    /// The parameters of the node with this full name. Of two sections that set one, the later holds.
    ///
    /// A section that is skipped though it ends in the node's name, or in the `usual` name of its kind, is warned of.
    pub(in crate::ros) fn of_node(sections: Vec<Section>, node: &str, usual: &str) -> Self {
        let mut parameters = Self::default();
        for Section { pattern, parameters: given } in sections {
            let last = pattern.rsplit('/').next();
            if matches(&pattern, node) {
                parameters.given.extend(given);
            } else if last == Some(usual) || last == node.rsplit('/').next() {
                log::warn!("skipped the parameter section {pattern}, since this node is {node}");
            }
        }
        parameters
    }

    pub(in crate::ros) fn qos_overrides(&self) -> Overrides {
        Overrides::new(&self.given)
    }
}

/// rclcpp's rule: `*` stands for one part of a name, and `**` for any number. Besides, a name with no slash matches
/// in every namespace.
fn matches(pattern: &str, node: &str) -> bool {
    let parts: Vec<&str> = node.split('/').filter(|part| !part.is_empty()).collect();
    // Whether the pattern so far can match each number of the name's parts.
    let mut reached: Vec<bool> = (0..=parts.len()).map(|count| count == 0).collect();
    for wanted in pattern.split('/').filter(|part| !part.is_empty()) {
        let next = |count: usize| match wanted {
            "**" => reached[..=count].contains(&true),
            _ => count > 0 && reached[count - 1] && (wanted == "*" || wanted == parts[count - 1]),
        };
        reached = (0..=parts.len()).map(next).collect();
    }
    reached[parts.len()] || parts.last() == Some(&pattern)
}

#[cfg(test)]
mod tests {
    use super::matches;

    #[test]
    fn wildcards_match_as_in_rclcpp() {
        for pattern in ["/**", "**", "/**/n", "/a/**", "a/b/n", "/*/b/n", "/*/*/*", "/a/**/b/n", "/**/*", "n"]
        {
            assert!(matches(pattern, "/a/b/n"), "{pattern}");
        }
        for pattern in ["/*", "/n", "/*/n", "/a/*", "/b/**", "/**/b", "/a/b/n/*", "b/n", "/a/b/nn"] {
            assert!(!matches(pattern, "/a/b/n"), "{pattern}");
        }
        assert!(matches("/*", "/n") && matches("/**/n", "/n") && !matches("/*/n", "/n"));
    }
}
