/* A compiler for Windows Python under Wine: it starts RELAY, a Linux program, with its arguments.
   Wine cannot wait for such a program, so the output and the status come back in files. */
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

int wmain(void) {
  static wchar_t folder[MAX_PATH], output[MAX_PATH], result[2 * MAX_PATH], command[32768];
  GetTempPathW(MAX_PATH, folder);
  GetTempFileNameW(folder, L"cc", 0, output);
  swprintf(result, ARRAYSIZE(result), L"%ls.status", output);
  swprintf(command, ARRAYSIZE(command), L"\"%ls\" \"%ls\" %ls", _wgetenv(L"RELAY"), output,
           GetCommandLineW());
  STARTUPINFOW start = {.cb = sizeof start};
  PROCESS_INFORMATION process;
  if (!CreateProcessW(NULL, command, NULL, NULL, FALSE, 0, NULL, NULL, &start, &process)) {
    printf("Cannot start the relay: error %lu\n", GetLastError());
    return 1;
  }
  FILE *file;
  while (!(file = _wfopen(result, L"r"))) Sleep(20);
  int status = 1;
  fscanf(file, "%d", &status);
  fclose(file);
  file = _wfopen(output, L"r");
  for (int c; (c = getc(file)) != EOF;) putchar(c);
  fclose(file);
  return status;
}
