<configuration>
  <property>
    <name>fs.defaultFS</name>
    <value>hdfs://127.0.0.1:${bench.port}</value>
  </property>
  <!-- Each daemon keeps its data below this. -->
  <property>
    <name>hadoop.tmp.dir</name>
    <value>${bench.dir}</value>
  </property>
  <property>
    <name>io.file.buffer.size</name>
    <value>131072</value>
  </property>
</configuration>
