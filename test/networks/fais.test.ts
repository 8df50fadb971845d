// One file to the runner, so that these subjects share one started system.
import "./fais/submitting.js";
import "./fais/resending.js";
import "./fais/changing.js";
import "./fais/reading.js";
