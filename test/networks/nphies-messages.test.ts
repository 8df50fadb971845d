// One file to the runner, so that these subjects share one started system.
import "./nphies-messages/requests.js";
import "./nphies-messages/polls.js";
import "./nphies-messages/payments.js";
import "./nphies-messages/refusals.js";
