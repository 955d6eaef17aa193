; scripts/build-installer defines VERSION, STAGE, TARGET and KILOBYTES.
; Only the folders python, bin and licences are ever deleted whole, so a study beside them is safe.
Target amd64-unicode
SetCompressor /SOLID lzma
SetCompressorDictSize 64
RequestExecutionLevel user
ManifestDPIAware true
Name "studyapp"
OutFile "${TARGET}"
BrandingText "studyapp ${VERSION}"
InstallDir "$LOCALAPPDATA\Programs\studyapp"
!define ENTRY "Software\Microsoft\Windows\CurrentVersion\Uninstall\studyapp"
InstallDirRegKey HKCU "${ENTRY}" InstallLocation
!define CONSOLE "-I -m studyapp.console"

!include MUI2.nsh
!include LogicLib.nsh
!define MUI_ICON "${STAGE}/studyapp.ico"
!define MUI_UNICON "${STAGE}/studyapp.ico"
!define MUI_PAGE_HEADER_TEXT "Install studyapp ${VERSION}"
!define MUI_PAGE_HEADER_SUBTEXT "It is installed for you alone. Your studies are left as they are."
!define MUI_LICENSEPAGE_TEXT_TOP "What this installer carries:"
!define MUI_LICENSEPAGE_TEXT_BOTTOM "You get an icon on the desktop, an entry in the Start menu, and the command studyapp for a terminal."
!define MUI_LICENSEPAGE_BUTTON "&Install"
!insertmacro MUI_PAGE_LICENSE "${STAGE}/licences/README.txt"
!insertmacro MUI_PAGE_INSTFILES
!define MUI_FINISHPAGE_RUN "$INSTDIR\python\pythonw.exe"
!define MUI_FINISHPAGE_RUN_PARAMETERS "${CONSOLE}"
!define MUI_FINISHPAGE_RUN_TEXT "Open studyapp"
!insertmacro MUI_PAGE_FINISH
!define MUI_UNCONFIRMPAGE_TEXT_TOP "studyapp will be removed from this folder. Your studies and their ratings are kept."
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

!macro Python ARGUMENTS
    nsExec::Exec '"$INSTDIR\python\python.exe" -I ${ARGUMENTS}'
    Pop $0
!macroend

!macro ChangePath ACTION
    !insertmacro Python '"$INSTDIR\python\user_path.py" ${ACTION} "$INSTDIR\bin"'
    SendMessage ${HWND_BROADCAST} ${WM_SETTINGCHANGE} 0 "STR:Environment" /TIMEOUT=1000
!macroend

; Windows lets nobody write to a program that is running. A session must not lose its files under it.
!macro WaitWhileRunning PROGRAM
    ${DoWhile} ${FileExists} "$INSTDIR\python\${PROGRAM}"
        ClearErrors
        FileOpen $0 "$INSTDIR\python\${PROGRAM}" a
        ${IfNot} ${Errors}
            FileClose $0
            ${Break}
        ${EndIf}
        ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "studyapp is running. Let any session end, close studyapp, and choose Retry." /SD IDCANCEL IDCANCEL`
            SetErrorLevel 2
            Abort "Nothing was changed."
        ${EndIf}
    ${Loop}
!macroend

!macro RefuseWhileRunning
    !insertmacro WaitWhileRunning python.exe
    !insertmacro WaitWhileRunning pythonw.exe
!macroend

!macro RemoveProgram
    ${If} ${FileExists} "$INSTDIR\studyapp.ico" ; or these folders are not ours
        RMDir /r "$INSTDIR\python"
        RMDir /r "$INSTDIR\bin"
        RMDir /r "$INSTDIR\licences"
    ${EndIf}
!macroend

Section
    !insertmacro RefuseWhileRunning
    SetDetailsPrint textonly
    !insertmacro RemoveProgram
    SetOutPath "$INSTDIR"
    File "${STAGE}/studyapp.ico"
    WriteUninstaller "$INSTDIR\uninstall.exe"
    File /r "${STAGE}/"
    SetDetailsPrint both

    DetailPrint "Preparing the first start"
    !insertmacro Python '-c "import studyapp.console.workspace, studyapp.rating.run, studyapp.cli.main"'
    ${If} $0 != 0
        MessageBox MB_ICONSTOP "studyapp was copied, but does not start here. It needs the 64-bit edition of Windows 10 or later. If you have that, see whether a virus scanner blocks $INSTDIR." /SD IDOK
        SetErrorLevel 2
        Abort
    ${EndIf}
    !insertmacro ChangePath add

    SetOutPath "$DOCUMENTS" ; the shortcuts start there
    CreateShortcut "$DESKTOP\studyapp.lnk" "$INSTDIR\python\pythonw.exe" "${CONSOLE}" "$INSTDIR\studyapp.ico"
    CreateShortcut "$SMPROGRAMS\studyapp.lnk" "$INSTDIR\python\pythonw.exe" "${CONSOLE}" "$INSTDIR\studyapp.ico"
    WriteRegStr HKCU "${ENTRY}" DisplayName "studyapp"
    WriteRegStr HKCU "${ENTRY}" DisplayVersion "${VERSION}"
    WriteRegStr HKCU "${ENTRY}" DisplayIcon "$INSTDIR\studyapp.ico"
    WriteRegStr HKCU "${ENTRY}" InstallLocation "$INSTDIR"
    WriteRegStr HKCU "${ENTRY}" UninstallString '"$INSTDIR\uninstall.exe"'
    WriteRegDWORD HKCU "${ENTRY}" EstimatedSize ${KILOBYTES}
    WriteRegDWORD HKCU "${ENTRY}" NoModify 1
    WriteRegDWORD HKCU "${ENTRY}" NoRepair 1
SectionEnd

Section Uninstall
    !insertmacro RefuseWhileRunning
    !insertmacro ChangePath remove
    SetDetailsPrint textonly
    !insertmacro RemoveProgram
    Delete "$INSTDIR\studyapp.ico"
    Delete "$INSTDIR\uninstall.exe"
    RMDir "$INSTDIR"
    Delete "$DESKTOP\studyapp.lnk"
    Delete "$SMPROGRAMS\studyapp.lnk"
    DeleteRegKey HKCU "${ENTRY}"
SectionEnd
