<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-ecgz">
    <comment>Compressed ECG</comment>
    <icon name="ecgview"/>
    <magic priority="60">
      <match type="string" offset="0" value="ECGZ"/>
    </magic>
    <glob pattern="*.ecgz"/>
  </mime-type>
</mime-info>
