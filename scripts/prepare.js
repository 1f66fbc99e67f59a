// npm runs this when it packs, when it installs from a git URL, and after every install in a clone. `npm ci` in a
// clone is left to go without a build, since start, test and bench each make one.
if (process.env.npm_command !== 'ci') await import('./build.js');
