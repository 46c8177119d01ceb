"""Jupyter's own conformance tests for kernels, with samples for every one of them."""

import unittest

import jupyter_kernel_test


class Latentbook(jupyter_kernel_test.KernelTests):
    kernel_name = "latentbook"
    language_name = "typescript"
    file_extension = ".ts"
    code_hello_world = "console.log('hello, world')"
    code_stderr = "console.error('oops')"
    completion_samples = [{"text": "Math.hyp", "matches": {"hypot"}}, {"text": "gpf", "matches": {"gpfa"}}]
    complete_code_samples = ["1", "const x: number = await f()", "function f() {\n  return 1;\n}"]
    incomplete_code_samples = ["function f() {", "const x = [1,", "`text", "f(1,"]
    invalid_code_samples = ["const = 3", "1 +* 2"]
    code_page_something = "gpfa?"
    code_generate_error = "throw new Error('oops')"
    code_execute_result = [{"code": "6 * 7", "result": "42"}, {"code": "[1 as number, 'a']", "result": "[ 1, 'a' ]"}]
    code_display_data = [{"code": "display({ 'text/html': '<b>hi</b>' }, { raw: true })", "mime": "text/html"}]
    code_history_pattern = "6 ? 7*"
    supported_history_operations = ("tail", "range", "search")
    code_inspect_sample = "gpfa"
    code_clear_output = "clearOutput()"


if __name__ == "__main__":
    unittest.main()
