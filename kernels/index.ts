// The loops in which loading, learning and serving spend their time, in AssemblyScript. The build compiles them to WebAssembly with SIMD.
// They allocate nothing and keep no state, so threads can run them at once on one shared memory. A `usize` is an address.
// Sums are doubles, added in the order of the rows, so that a seed gives the same model on every machine.
export { clear, countClasses, subtractResiduals, sumResiduals, sumRootResiduals } from './histograms';
export { gatherRows, markLeaves, partition, renumber } from './rows';
export { sweepClasses, sweepResiduals } from './splits';
export { classResiduals, stepPredictions } from './residuals';
export { addTree } from './traverse';
export { splitFields } from './fields';
export { findExtreme, numberValues, packCodes, writePlain } from './texts';
export { compressSnappy } from './snappy';
export { areMoments, areNumbers, areTexts, countAmong } from './values';
export { writeJsonFields } from './json';
