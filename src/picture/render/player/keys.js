// Which key presses are the player's, and which belong to the control that has the focus.

/** How far one press moves the camera: a factor, pixels and radians. */
const KEY_STEP = { zoom: 1.25, pan: 40, turn: Math.PI / 24 };

/** The controls that have a use of their own for a key. */
const OWN_KEYS = {
  " ": "button, select, summary, [type=checkbox]",
  ArrowLeft: "select, [type=radio]",
  ArrowRight: "select, [type=radio]",
  Home: "select",
  End: "select",
  0: "select",
};

/** Runs the action for each key. A control keeps its own keys if the keyboard led to it, but not after a click on it. */
function listenForKeys(actions) {
  let clicked = null;
  document.addEventListener("pointerdown", ({ target }) => (clicked = target.closest("label")?.control ?? target));
  const actionFor = ({ key, target, altKey, ctrlKey, metaKey }) => {
    const owned = key in OWN_KEYS && target.matches(OWN_KEYS[key]) && !target.contains(clicked);
    return owned || altKey || ctrlKey || metaKey ? null : actions[key.length === 1 ? key.toLowerCase() : key];
  };
  document.addEventListener("keydown", (event) => {
    if (event.key === "Tab") clicked = null;
    const action = actionFor(event);
    if (!action) return;
    event.preventDefault();
    action(event);
  });
  // Some browsers press a button when the space bar comes up.
  document.addEventListener("keyup", (event) => actionFor(event) && event.preventDefault());
}
