// node run.js BUNDLE INPUT EXPECTED: prints how far the bundle's first ONNX graph is from the expected output.
// INPUT and EXPECTED are raw float32. The web build runs in WebAssembly, with no native ONNX Runtime.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as ort from "onnxruntime-web";

const [bundle, inputFile, expectedFile] = process.argv.slice(2);
const floats = (file) => new Float32Array(new Uint8Array(readFileSync(file)).buffer);
const [graph] = JSON.parse(readFileSync(join(bundle, "bundle.json"))).graphs;

ort.env.wasm.numThreads = 1;
const session = await ort.InferenceSession.create(readFileSync(join(bundle, graph.onnx)), { executionProviders: ["wasm"] });
const [input] = graph.inputs;
const results = await session.run({ [input.name]: new ort.Tensor("float32", floats(inputFile), input.shape) });
const [output, expected] = [results[graph.outputs[0].name].data, floats(expectedFile)];
const error = expected.reduce((most, value, index) => Math.max(most, Math.abs(value - output[index])), 0);
console.log(JSON.stringify({ values: output.length, error }));
