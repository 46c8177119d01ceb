// Compiles the Node side into dist/, and digests the public API's comments for the kernel's help.
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import ts from 'typescript';

const config = ts.parseJsonConfigFileContent(ts.readConfigFile('tsconfig.json', ts.sys.readFile).config, ts.sys, '.');
const program = ts.createProgram(config.fileNames, config.options);
const problems = ts.getPreEmitDiagnostics(program);
if (problems.length > 0) {
  console.error(ts.formatDiagnostics(problems, ts.createCompilerHost(config.options)));
  process.exit(1);
}
for (const folder of ['engines', 'widgets', 'kernel-bridge', 'bench'])
  rmSync(`dist/${folder}`, { recursive: true, force: true });
program.emit();
chmodSync('dist/kernel-bridge/cli/main.js', 0o755);

const checker = program.getTypeChecker();

/** @param {ts.Symbol} symbol */
const commentOf = (symbol) => ts.displayPartsToString(symbol.getDocumentationComment(checker));

/**
 * @param {string} name
 * @param {ts.Symbol} symbol
 */
function entryOf(name, symbol) {
  const type = checker.getTypeOfSymbol(symbol);
  const [call] = [...type.getCallSignatures(), ...type.getConstructSignatures()];
  const last = call?.parameters.at(-1);
  const takesOptions = last && /^(options|controls|selection|__\d+)$/.test(last.name);
  const fields = takesOptions ? checker.getTypeOfSymbol(last).getNonNullableType().getProperties() : undefined;
  const options = fields?.map((field) => {
    const kinds = checker.getTypeOfSymbol(field).getNonNullableType();
    const choices = kinds.isUnion() ? kinds.types.flatMap((kind) => (kind.isStringLiteral() ? [kind.value] : [])) : [];
    return [field.name, { description: commentOf(field), enum: choices.length > 0 ? choices : undefined }];
  });
  const signature = call ? name + checker.signatureToString(call) : `${name}: ${checker.typeToString(type)}`;
  return [name, { signature, doc: commentOf(symbol), options: options && Object.fromEntries(options) }];
}

const index = checker.getSymbolAtLocation(/** @type {ts.SourceFile} */ (program.getSourceFile('index.ts')));
const entries = checker.getExportsOfModule(/** @type {ts.Symbol} */ (index)).flatMap((exported) => {
  const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
  if (!(symbol.flags & ts.SymbolFlags.Value)) return [];
  const sides =
    symbol.flags & ts.SymbolFlags.Class
      ? [checker.getDeclaredTypeOfSymbol(symbol), checker.getTypeOfSymbol(symbol)]
      : [];
  const members = sides
    .flatMap((side) => side.getProperties())
    .filter(({ name }) => !name.startsWith('#') && name !== 'prototype');
  return [
    entryOf(exported.name, symbol),
    ...members.map((member) => entryOf(`${exported.name}.${member.name}`, member)),
  ];
});
writeFileSync('dist/api.json', JSON.stringify(Object.fromEntries(entries)));
