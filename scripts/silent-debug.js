// Stands in for `debug` in the proxy agents. That library's optional `require` breaks in a user's bundle, and under
// DEBUG=* the agents would have it print the proxy's password.
export default () => () => {};
